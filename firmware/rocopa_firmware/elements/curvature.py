"""Curvature: between the pulses of an inrush, the current arches back towards zero.

There a healthy transformer draws nothing, and a saturated CT adds only a tail that flattens towards zero.
"""

from .. import effects, layout
from ..helpers.counters import lasted
from ..viper import inline, ptr32, words
from .floors import FLOOR, LARGEST
from .levels import under

_RUN = words()


@inline
def _arch(phase: ptr32) -> int:
    """The imaginary part is minus the second derivative, so a sinusoid gives it the sign of the current."""
    return (phase[layout.CENTRE] >> 31) ^ phase[layout.IMAGINARY]


@inline
def curvature(row: ptr32, phase: ptr32, envelope: int, level: int, state: ptr32, setting: ptr32) -> int:
    return lasted(
        state[FLOOR] > level
        and envelope <= state[FLOOR] + (state[FLOOR] >> 1)
        and envelope <= LARGEST
        and _arch(phase) > level
        and not under(row, effects.BLOCKS_CURVATURE),
        state,
        _RUN,
        setting[layout.CURVED_FRAMES],
    )
