"""Restrained: a fundamental above its level and the slope for a cycle."""

import numpy as np

from ..effects import DELAYS, RAISES
from ..series import within
from ..slots import SLOTS
from ..view import SlotView
from .criteria import Criteria


def restrained(view: SlotView) -> Criteria:
    size, least = view["fundamental"], view.parameters.restrained_level
    share = np.where(view.under(RAISES, "restrained"), 64 * view["restraint"], view.slope)
    level = view.above_ct_error(np.maximum(share, least), "restrained")
    # Over-fluxing creeps up, or begins with an inrush.
    is_new = (view["starting"] > 0) | (64 * view["delta_operate"] > np.maximum(size, 7 * least // 8))
    delayed = view.under(DELAYS, "restrained") & ~within(is_new, 5 * SLOTS)
    return Criteria(size, level, view.blocks("restrained"), np.where(delayed, 100 * SLOTS, SLOTS))
