"""Plateau: between the pulses of an inrush, the envelope stays level, cycle after cycle."""

from typing import Any

import numpy as np

from ..parameters import Parameters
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


def stretch_criteria(floors: Floors, parameters: Parameters) -> Criteria:
    tick, envelope = parameters.tick_frames, floors.envelope
    holds = {
        "pulse": envelope > np.minimum(2 * floors.mean_floor, LARGEST),
        "offset": magnitude(32 * floors.centre - tick * floors.imaginary) >= tick * envelope,
        "secure": floors.secure,
    }
    return Criteria(floors.mean_floor, np.maximum(2 * floors.leak, floors.pickup), holds, _LEVEL_TICKS * tick)


def level_stretch(floors: Floors, parameters: Parameters) -> Flags:
    criteria = stretch_criteria(floors, parameters)
    return criteria.met() & lasted(~_moved(floors.envelope), criteria.lasting - 1)


def plateau(stretch: Flags, parameters: Parameters) -> Flags:
    cycle = parameters.cycle_frames
    return stretch & lasted(within(stretch, _GAP_CYCLES * cycle), _RECURRING_CYCLES * cycle)
