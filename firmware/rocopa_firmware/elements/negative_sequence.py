"""Negative sequence: a small, lasting unbalance that arises in the zone, as from a few shorted turns."""

from micropython import const

from .. import effects, layout
from ..conditions.waveshape import unbalanced
from ..helpers.arithmetic import larger
from ..helpers.counters import lasted
from ..viper import inline, ptr32, words
from .levels import above_ct_error, under

_RUN = words()

_GAIN_ERROR_Q7 = const(5)  # 3.9 % of the restraint, which is what gains that are each 3 % out can leave
_UNBALANCE_EIGHTHS = const(2)  # a tap error under load adds positive sequence to a small fault
_THROUGH_BITS = const(3)  # a quarter of what passes through, which both sides count


@inline
def _is_unbalanced(row: ptr32) -> int:
    """A tap error can cancel a fault's positive sequence. A load that turns forward rules out a wrong rotation."""
    return unbalanced(row, _UNBALANCE_EIGHTHS) or (
        row[layout.NEGATIVE] > row[layout.POSITIVE]
        and row[layout.RESTRAINT] << 5 > row[layout.NEGATIVE_SIDES]
    )


@inline
def negative_sequence(row: ptr32, state: ptr32, setting: ptr32) -> int:
    level = setting[layout.NEGATIVE_LEVEL]
    if under(row, effects.RAISES_NEGATIVE_SEQUENCE):
        level = setting[layout.NEGATIVE_LEVEL_UNLOADED]
    level = larger((row[layout.RESTRAINT] * _GAIN_ERROR_Q7) >> 1, level)
    twice_through = larger(row[layout.NEGATIVE_SIDES] - row[layout.NEGATIVE], 0)
    level = above_ct_error(level + (twice_through >> _THROUGH_BITS), row, effects.CT_ERROR_NEGATIVE_SEQUENCE)
    return lasted(
        row[layout.NEGATIVE] > level
        and _is_unbalanced(row)
        and not under(row, effects.BLOCKS_NEGATIVE_SEQUENCE),
        state,
        _RUN,
        setting[layout.NEGATIVE_SLOTS],
    )
