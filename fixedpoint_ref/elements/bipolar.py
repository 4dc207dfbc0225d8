"""Bipolar: a large current in both directions, where a limb's inrush flows in one."""

import numpy as np

from ..effects import RAISES
from ..view import View
from .criteria import Criteria


def bipolar(view: View) -> Criteria:
    """What it measures is each swing; it operates on two, one each way."""
    usual = view.parameters.bipolar_level
    level = np.where(view.under(RAISES, "bipolar"), 3 * usual // 2, usual)
    level = np.maximum(level, view.above_ct_error(0, "bipolar") // 64 * view.parameters.tick_frames)
    swung = view.swung_both_ways(level)
    return Criteria(abs(view["smooth"]), level, {"one_sided": ~swung}, decided=swung)
