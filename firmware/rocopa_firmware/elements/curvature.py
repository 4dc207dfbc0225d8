"""Curvature: between the pulses of an inrush, the current arches back towards zero.

There a healthy transformer draws nothing, and a saturated CT adds only a tail that flattens towards zero.
"""

from .. import layout
from ..helpers.counters import lasted
from ..viper import inline, ptr32, uint, words
from .floors import FLOOR, LARGEST, PICKUP

_RUN = words()
_PHASE = words()


@inline
def _near_floor(envelope: int, state: ptr32) -> int:
    return (
        state[FLOOR] > state[PICKUP]
        and envelope <= state[FLOOR] + (state[FLOOR] >> 1)
        and envelope <= LARGEST
    )


@inline
def _arch(phase: ptr32) -> int:
    """The imaginary part is minus the second derivative, so a sinusoid gives it the sign of the current."""
    return (phase[layout.CENTRE] >> 31) ^ phase[layout.IMAGINARY]


@inline
def curvature(row: ptr32, phase: ptr32, envelope: int, state: ptr32, setting: ptr32) -> int:
    which = int(uint(phase) - uint(row))
    if which != state[_PHASE]:
        state[_PHASE] = which
        state[_RUN] = 0
    return lasted(
        _near_floor(envelope, state) and _arch(phase) > state[PICKUP],
        state,
        _RUN,
        setting[layout.CURVED_FRAMES],
    )
