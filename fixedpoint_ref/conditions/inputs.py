"""Which inputs carry current. An input is dead while its fundamental is below 0.04 pu."""

import numpy as np

from ..units import HV_INPUTS, LV_INPUTS, PHASOR_PU, Flags
from ..view import View
from .external import BEYOND_LOAD


def unloaded(view: View) -> Flags:
    return (view["live"] & HV_INPUTS == 0) | (view["live"] & LV_INPUTS == 0)


def dead_input(view: View) -> Flags:
    return (np.bitwise_count(view["live"]) < 6) & ~unloaded(view)


def open_ct(view: View) -> Flags:
    """One input alone is dead, and the operate current is about the two thirds of the load that this leaves."""
    size, restraint = view["fundamental"], view["restraint"]
    stands_in = (size > np.maximum(round(0.15 * PHASOR_PU), 32 * restraint)) & (
        size < 48 * view["through_peak"]
    )
    return (np.bitwise_count(view["live"]) == 5) & stands_in & (restraint < BEYOND_LOAD)
