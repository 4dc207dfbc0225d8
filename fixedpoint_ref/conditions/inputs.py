"""Which inputs carry current. An input is dead while its fundamental is below 0.04 pu."""

import numpy as np

from ..units import CURRENT_PU, HV_INPUTS, LV_INPUTS, PHASOR_PU, Flags
from ..view import View
from .external import BEYOND_LOAD


def unloaded(view: View) -> Flags:
    may_be_noise = (np.bitwise_count(view["live"]) < 6) & (view["through_peak"] < round(0.1 * CURRENT_PU))
    return (view["live"] & HV_INPUTS == 0) | (view["live"] & LV_INPUTS == 0) | may_be_noise


def dead_input(view: View) -> Flags:
    return (np.bitwise_count(view["live"]) < 6) & ~unloaded(view)


def open_ct(view: View) -> Flags:
    """One input alone is dead, and the operate current is 3/8 to 13/16 of the load: it leaves two thirds."""
    size, load = view["fundamental"], 64 * view["through_peak"]
    stands_in = (size > np.maximum(round(0.15 * PHASOR_PU), 3 * load // 8)) & (size < 13 * load // 16)
    return (
        (np.bitwise_count(view["live"]) == 5)
        & ~unloaded(view)
        & stands_in
        & (view["restraint"] < BEYOND_LOAD)
    )
