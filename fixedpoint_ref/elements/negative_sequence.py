"""Negative sequence: a small, lasting unbalance that arises in the zone, as from a few shorted turns."""

import numpy as np

from ..conditions.waveshape import unbalanced
from ..effects import RAISES
from ..view import SlotView
from .criteria import Criteria


def negative_sequence(view: SlotView) -> Criteria:
    parameters, raised = view.parameters, view.under(RAISES, "negative_sequence")
    least = np.where(raised, parameters.negative_level_unloaded, parameters.negative_level)
    twice_through = np.maximum(view["negative_sides"] - view["negative"], 0)
    level = np.maximum(least, 5 * 64 * view["restraint"] // 128) + twice_through // 8
    against_the_load = (view["negative"] > view["positive"]) & (
        32 * view["restraint"] > view["negative_sides"]
    )
    holds = view.blocks("negative_sequence") | {"balanced": ~unbalanced(view, eighths=2) & ~against_the_load}
    return Criteria(
        view["negative"], view.above_ct_error(level, "negative_sequence"), holds, parameters.negative_slots
    )
