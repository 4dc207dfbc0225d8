"""Plateau: between the pulses of an inrush, the envelope stays level, cycle after cycle.

A resistive fault's current crosses zero there, so it has no arch for the curvature element to see.
"""

from micropython import const

from .. import layout
from ..helpers.arithmetic import magnitude
from ..helpers.counters import count_down
from ..viper import inline, ptr32, words
from .floors import LARGEST, LEAK, MEAN_FLOOR, PICKUP
from .levels import in_secure_mode

_ANCHOR = words()  # the envelope at the start of a level stretch
_LEVEL_LEFT = words()
_GAP_LEFT = words()
_RECURRING_LEFT = words()

_LEVEL_BITS = const(2)  # within a quarter
_LEVEL_TICKS = const(3)
_GAP_CYCLES = const(2)
_RECURRING_CYCLES = const(3)
_CENTRE_TO_PHASOR_BITS = const(5)  # which leaves it a tick too large


@inline
def _near_floor(envelope: int, state: ptr32) -> int:
    return (
        state[MEAN_FLOOR] > state[PICKUP]
        and state[MEAN_FLOOR] > state[LEAK] << 1
        and envelope <= state[MEAN_FLOOR] << 1
        and envelope <= LARGEST
    )


@inline
def _is_sinusoid(phase: ptr32, envelope: int, tick: int) -> int:
    """In a sinusoid the current equals the imaginary part. In a pulse or a tail an offset parts them."""
    # The envelope times a tick is below 1.3e9.
    offset = (phase[layout.CENTRE] << _CENTRE_TO_PHASOR_BITS) - phase[layout.IMAGINARY] * tick
    return magnitude(offset) < envelope * tick


@inline
def _level_stretch(row: ptr32, phase: ptr32, envelope: int, state: ptr32, tick: int) -> bool:
    step = envelope - state[_ANCHOR]
    if magnitude(step) > state[_ANCHOR] >> _LEVEL_BITS:
        state[_ANCHOR] = envelope
        state[_LEVEL_LEFT] = tick * _LEVEL_TICKS - 1
    if _near_floor(envelope, state) and not in_secure_mode(row) and _is_sinusoid(phase, envelope, tick):
        if not state[_LEVEL_LEFT]:
            return True
        state[_LEVEL_LEFT] = state[_LEVEL_LEFT] - 1
    else:
        state[_LEVEL_LEFT] = tick * _LEVEL_TICKS - 1
    return False


@inline
def plateau(row: ptr32, phase: ptr32, envelope: int, state: ptr32, setting: ptr32) -> int:
    if state[_GAP_LEFT]:
        state[_GAP_LEFT] = state[_GAP_LEFT] - 1
        count_down(state, _RECURRING_LEFT)
    else:
        state[_RECURRING_LEFT] = setting[layout.CYCLE_FRAMES] * _RECURRING_CYCLES - 1
    if not _level_stretch(row, phase, envelope, state, setting[layout.TICK_FRAMES]):
        return False
    state[_GAP_LEFT] = setting[layout.CYCLE_FRAMES] * _GAP_CYCLES
    row[layout.LULL] = row[layout.LULL] | layout.LEVEL_STRETCH
    return not state[_RECURRING_LEFT]
