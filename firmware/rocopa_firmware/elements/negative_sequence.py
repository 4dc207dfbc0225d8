"""Negative sequence: a small, lasting unbalance that arises in the zone, as from a few shorted turns."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import larger
from ..helpers.counters import lasted
from ..viper import inline, ptr32, words
from .shapes import (
    INPUT_DEAD,
    LEAKING,
    LOPSIDED,
    PEAKED,
    RESTRAINT,
    UNBALANCED,
    UNLOADED,
    after_heavy_current,
)

_RUN = words()

_GAIN_ERROR_Q7 = const(5)  # 3.9 % of the restraint, which is what gains that are each 3 % out can leave
_THROUGH_BITS = const(3)  # a quarter of what passes through, which both sides count
_OFFSET_ROOM = const(4096)  # 0.25 pu; a very wide inrush has little second harmonic, but a large offset


@inline
def negative_sequence(row: ptr32, state: ptr32, setting: ptr32) -> int:
    level = setting[layout.NEGATIVE_LEVEL_UNLOADED] if state[UNLOADED] else setting[layout.NEGATIVE_LEVEL]
    level = larger((state[RESTRAINT] * _GAIN_ERROR_Q7) >> 7, level)
    if row[layout.NEGATIVE_SIDES] > row[layout.NEGATIVE]:
        level += (row[layout.NEGATIVE_SIDES] - row[layout.NEGATIVE]) >> _THROUGH_BITS
    return lasted(
        row[layout.NEGATIVE] > level
        and state[UNBALANCED]
        and not state[LOPSIDED] | state[PEAKED] | state[LEAKING] | state[INPUT_DEAD]
        and row[layout.OFFSET] < (row[layout.FUNDAMENTAL] >> 1) + _OFFSET_ROOM
        and not after_heavy_current(row),
        state,
        _RUN,
        setting[layout.NEGATIVE_SLOTS],
    )
