"""Plateau: between the pulses of an inrush, the envelope stays level, cycle after cycle.

A resistive fault's current crosses zero there, so it has no arch for the curvature element to see.
"""

from micropython import const

from .. import effects, layout
from ..helpers.arithmetic import magnitude
from ..helpers.counters import lasted, within
from ..viper import inline, ptr32, words
from .floors import LARGEST, MEAN_FLOOR
from .levels import under

_ANCHOR = words()  # the envelope at the start of a level stretch
_LEVEL_RUN = words()
_GAP_LEFT = words()
_RECURRING_RUN = words()

_LEVEL_BITS = const(2)  # within a quarter
_LEVEL_TICKS = const(3)
_GAP_CYCLES = const(2)
_RECURRING_CYCLES = const(3)


@inline
def _is_sinusoid(phase: ptr32, envelope: int, tick: int) -> int:
    """In a sinusoid the current equals the imaginary part. In a pulse or a tail an offset parts them."""
    # On the phasor's scale the centre is a tick too large. The envelope times a tick is below 1.3e9.
    return magnitude((phase[layout.CENTRE] << 5) - phase[layout.IMAGINARY] * tick) < envelope * tick


@inline
def plateau(row: ptr32, phase: ptr32, envelope: int, level: int, state: ptr32, setting: ptr32) -> int:
    step = envelope - state[_ANCHOR]
    if magnitude(step) > state[_ANCHOR] >> _LEVEL_BITS:
        state[_ANCHOR] = envelope
        state[_LEVEL_RUN] = 0
    stretch = lasted(
        state[MEAN_FLOOR] > level
        and envelope <= state[MEAN_FLOOR] << 1
        and envelope <= LARGEST
        and not under(row, effects.BLOCKS_PLATEAU)
        and _is_sinusoid(phase, envelope, setting[layout.TICK_FRAMES]),
        state,
        _LEVEL_RUN,
        setting[layout.TICK_FRAMES] * _LEVEL_TICKS,
    )
    recent = within(stretch, state, _GAP_LEFT, setting[layout.CYCLE_FRAMES] * _GAP_CYCLES)
    recurs = lasted(recent, state, _RECURRING_RUN, setting[layout.CYCLE_FRAMES] * _RECURRING_CYCLES)
    return stretch and recurs
