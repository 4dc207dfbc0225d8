"""Recurring: the fundamental rises and falls again and again, where an inrush rises once and fades."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import larger, smaller
from ..helpers.counters import count_down, lasted
from ..viper import inline, ptr32, words
from .levels import in_secure_mode
from .shapes import SLOPE

_BURNING = words()
_EXTREME = words()  # the peak while it burns, and the trough since
_STRIKES = words()
_GAP_LEFT = words()

_TRIP_STRIKES = const(4)
_GAP_SLOTS = const(8 * layout.SLOTS)
_SWING_BITS = const(2)  # a quarter of the extreme


@inline
def _strikes(size: int, state: ptr32, setting: ptr32) -> bool:
    swing = state[_EXTREME] >> _SWING_BITS
    if state[_BURNING]:
        if size < state[_EXTREME] - swing:
            state[_BURNING] = 0
            state[_EXTREME] = size
        else:
            state[_EXTREME] = larger(size, state[_EXTREME])
        return False
    least = larger(setting[layout.PICKUP], state[SLOPE])
    if size <= state[_EXTREME] + swing + least:
        state[_EXTREME] = smaller(size, state[_EXTREME])
        return False
    state[_BURNING] = 1
    state[_EXTREME] = size
    return True


@inline
def recurring(row: ptr32, state: ptr32, setting: ptr32) -> int:
    if in_secure_mode(row) or not state[_GAP_LEFT]:
        state[_STRIKES] = 0
    if not _strikes(row[layout.FUNDAMENTAL], state, setting):
        count_down(state, _GAP_LEFT)
        return False
    state[_GAP_LEFT] = _GAP_SLOTS
    return not in_secure_mode(row) and lasted(True, state, _STRIKES, _TRIP_STRIKES)
