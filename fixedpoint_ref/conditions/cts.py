"""DC saturates a CT for seconds. Such a CT passes no DC, so that has to be seen beforehand, and remembered."""

import numpy as np

from ..series import lasted, within
from ..slots import SLOTS
from ..units import CURRENT_PU, PHASOR_PU, Flags, Ints
from ..view import SlotView, View


def ct_doubt(view: SlotView) -> Flags:
    passing = view["through_offset"] > np.maximum(round(0.15 * PHASOR_PU), 3 * view["offset"] // 2)
    return within(lasted(passing, 20) | (view["offset"] > view.parameters.wide_offset), 100 * SLOTS)


def ct_error(view: View) -> Ints:
    """A saturated CT can lose all of the load."""
    return np.minimum(view["through_peak"] * (PHASOR_PU // CURRENT_PU), round(1.5 * PHASOR_PU))
