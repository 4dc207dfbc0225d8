"""Recurring: the fundamental rises and falls again and again, where an inrush rises once and fades."""

from micropython import const

from .. import effects, layout
from ..helpers.arithmetic import larger, smaller
from ..helpers.counters import count_down, lasted
from ..viper import inline, ptr32, words
from .levels import above_ct_error, slope, under

_BURNING = words()
_EXTREME = words()  # the peak while it burns, and the trough since
_UNCOUNTED = words()
_STRIKES = words()
_GAP_LEFT = words()

_TRIP_STRIKES = const(4)
_GAP_SLOTS = const(8 * layout.SLOTS)
_SWING_BITS = const(2)  # a quarter of the extreme
_SURGE_BITS = const(2)  # a surge is so short that its fifth harmonic stays over a quarter


@inline
def _follow(size: int, least: int, state: ptr32) -> None:
    swing = state[_EXTREME] >> _SWING_BITS
    if state[_BURNING] and size >= state[_EXTREME] - swing:
        state[_EXTREME] = larger(size, state[_EXTREME])
    elif not state[_BURNING] and size > state[_EXTREME] + swing + least:
        state[_EXTREME] = size
        state[_BURNING] = 1
        state[_UNCOUNTED] = 1
    else:
        state[_EXTREME] = smaller(size, state[_EXTREME])
        state[_BURNING] = 0
        state[_UNCOUNTED] = 0


@inline
def recurring(row: ptr32, state: ptr32, setting: ptr32) -> int:
    size = row[layout.FUNDAMENTAL]
    least = larger(slope(row, setting), setting[layout.PICKUP])
    least = above_ct_error(least, row, effects.CT_ERROR_RECURRING)
    _follow(size, least, state)
    counts = state[_UNCOUNTED] and row[layout.FIFTH] < size >> _SURGE_BITS
    if not state[_GAP_LEFT]:
        state[_STRIKES] = 0
    count_down(state, _GAP_LEFT)
    if counts:
        state[_UNCOUNTED] = 0
        state[_GAP_LEFT] = _GAP_SLOTS
    if under(row, effects.BLOCKS_RECURRING):
        state[_STRIKES] = 0
        return False
    return counts and lasted(True, state, _STRIKES, _TRIP_STRIKES)
