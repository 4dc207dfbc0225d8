"""Recurring: the fundamental rises and falls again and again, where an inrush rises once and fades."""

import numpy as np

from ..effects import BLOCKS
from ..series import age, delayed, frames_first, onsets
from ..slots import SLOTS
from ..units import Flags, Ints
from ..view import SlotView
from .criteria import Criteria

STRIKES = 4
_GAP_SLOTS = 8 * SLOTS


def _burning(fundamental: Ints, least: Ints) -> Flags:
    """From where it passes 5/4 of its last trough by `least`, until it falls below 3/4 of its peak."""
    values, steps = frames_first(fundamental), frames_first(least)
    burning = np.zeros((len(values) + 1, values.shape[1]), dtype=bool)
    extreme = np.zeros_like(values[0])
    for slot, (value, step) in enumerate(zip(values, steps, strict=True)):
        was = burning[slot]
        now = burning[slot + 1] = np.where(
            was, value >= extreme - extreme // 4, value > 5 * extreme // 4 + step
        )
        extreme = np.where(now, np.maximum(extreme, value), np.minimum(extreme, value))
    return burning[1:].T


def recurring(view: SlotView) -> Criteria:
    """What it measures is the count of strikes that are remembered at each one."""
    size = view["fundamental"]
    burning = _burning(size, view.above_ct_error(np.maximum(view.slope, view.parameters.pickup), "recurring"))
    no_surge = burning & (view["fifth"] < size // 4)
    is_first = delayed(age(no_surge), 1, start=2**30) >= delayed(age(~burning, before=-1), 1)  # of its burn
    strikes = no_surge & is_first
    total = np.cumsum(strikes, axis=-1)
    forgotten = np.where(view.under(BLOCKS, "recurring"), total, (total - 1) * onsets(strikes, _GAP_SLOTS))
    counts = np.where(strikes, total - np.maximum.accumulate(forgotten, axis=-1), 0)
    return Criteria(counts, STRIKES, {}, decided=counts >= STRIKES)
