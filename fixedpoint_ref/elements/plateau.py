"""Plateau: between the pulses of an inrush, the envelope stays level, cycle after cycle."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..series import delayed, fed_back, lasted, magnitude, within
from ..units import Flags, Ints
from .criteria import Criteria
from .floors import LARGEST, Floors

_LEVEL_TICKS = 3
_GAP_CYCLES = 2
_RECURRING_CYCLES = 3


def _anchored(anchor: Any, envelope: Any) -> Any:
    step, room = envelope - anchor, anchor // 4
    return anchor + step * ((step > room) | (~step > room))  # as the one's complement magnitude


def _moved(envelope: Ints) -> Flags:
    """Where the envelope is over a quarter away from what it was when it last moved."""
    anchors = fed_back(_anchored, envelope)
    return delayed(anchors, 1) != anchors


def plateau(view: Floors) -> Criteria:
    tick, cycle, envelope = view.parameters.tick_frames, view.parameters.cycle_frames, view.envelope
    holds = {
        "pulse": envelope > np.minimum(2 * view.mean_floor, LARGEST),
        "offset": magnitude(32 * view.centre - tick * view.imaginary) >= tick * envelope,
    }
    one = Criteria(view.mean_floor, view.level, holds | view.blocks("plateau"), _LEVEL_TICKS * tick)
    stretch = one.met() & lasted(~_moved(envelope), _LEVEL_TICKS * tick - 1)
    return replace(
        one, decided=stretch & lasted(within(stretch, _GAP_CYCLES * cycle), _RECURRING_CYCLES * cycle)
    )
