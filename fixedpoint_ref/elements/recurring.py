"""Recurring: the fundamental rises and falls again and again, where an inrush rises once and fades."""

import numpy as np

from ..parameters import Parameters
from ..series import frames_first, onsets
from ..slots import SLOTS
from ..units import Flags, Ints
from .shapes import Shapes

_STRIKES = 4
_GAP_SLOTS = 8 * SLOTS


def _strikes(fundamental: Ints, least: Ints) -> Flags:
    """Where it passes 5/4 of its last trough by `least`, after falling below 3/4 of its last peak."""
    values, steps = frames_first(fundamental), frames_first(least)
    burning = np.zeros((len(values) + 1, values.shape[1]), dtype=bool)
    extreme = np.zeros_like(values[0])
    for slot, (value, step) in enumerate(zip(values, steps, strict=True)):
        was = burning[slot]
        now = burning[slot + 1] = np.where(
            was, value >= extreme - extreme // 4, value > 5 * extreme // 4 + step
        )
        extreme = np.where(now, np.maximum(extreme, value), np.minimum(extreme, value))
    return (burning[1:] & ~burning[:-1]).T


def recurring(shapes: Shapes, parameters: Parameters) -> Flags:
    strikes = _strikes(shapes.fundamental, np.maximum(shapes.slope, parameters.pickup))
    total = np.cumsum(strikes, axis=-1)
    forgotten = np.where(shapes.secure, total, (total - 1) * onsets(strikes, _GAP_SLOTS))
    return strikes & (total - np.maximum.accumulate(forgotten, axis=-1) >= _STRIKES)
