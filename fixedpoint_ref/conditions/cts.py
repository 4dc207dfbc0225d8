"""DC saturates a CT for seconds. Such a CT passes no DC, so that has to be seen beforehand, and remembered."""

import numpy as np

from ..series import age, lasted, within
from ..slots import SLOTS
from ..units import CURRENT_PU, PHASOR_PU, Flags, Ints
from ..view import SlotView, View
from .external import SWAMPING

_DOUBT_SLOTS = 25 * SLOTS


def ct_doubt(view: SlotView) -> Flags:
    passing = view["through_offset"] > np.maximum(round(0.15 * PHASOR_PU), 3 * view["offset"] // 2)
    begins = lasted(passing, 20) | (view["offset"] > view.parameters.wide_offset)
    # A second harmonic keeps it up, so it lasts until the first long gap in both.
    goes_on = within(begins | (view["second"] > round(0.04 * PHASOR_PU)), _DOUBT_SLOTS)
    return age(begins) < age(~goes_on)


def ct_error(view: View) -> Ints:
    """A saturated CT can lose all of the load, and swamped ones far more."""
    through = view["through_peak"]
    return np.maximum(np.minimum(through, CURRENT_PU), 4 * (through - SWAMPING)) * (PHASOR_PU // CURRENT_PU)
