"""Recurring: the fundamental rises and falls again and again, where an inrush rises once and fades."""

import numpy as np

from ..parameters import Parameters
from ..series import age, delayed, frames_first, onsets
from ..slots import SLOTS
from ..units import Flags, Ints
from .shapes import Shapes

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


def strikes_so_far(shapes: Shapes, parameters: Parameters) -> Ints:
    """At each strike, how many are remembered; otherwise 0."""
    burning = _burning(shapes.fundamental, np.maximum(shapes.slope, parameters.pickup))
    no_surge = burning & (shapes.fifth < shapes.fundamental // 4)
    strikes = no_surge & (
        delayed(age(no_surge), 1, start=2**30) >= delayed(age(~burning, before=-1), 1)
    )  # one a burn
    total = np.cumsum(strikes, axis=-1)
    forgotten = np.where(shapes.secure | shapes.unloaded, total, (total - 1) * onsets(strikes, _GAP_SLOTS))
    return np.where(strikes, total - np.maximum.accumulate(forgotten, axis=-1), 0)


def recurring(shapes: Shapes, parameters: Parameters) -> Flags:
    return strikes_so_far(shapes, parameters) >= STRIKES
