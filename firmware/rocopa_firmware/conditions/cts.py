"""DC saturates a CT for seconds. Such a CT passes no DC, so that has to be seen beforehand, and remembered."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import smaller
from ..helpers.counters import lasted, within
from ..viper import inline, ptr32, words

_PASSING_RUN = words()
_DOUBT_LEFT = words()

_THROUGH_OFFSET = const(2458)  # 0.15 pu between two phases
_PASSING_SLOTS = const(20)  # a step of load leaves an offset in one cycle's sum alone
_DOUBT_SLOTS = const(100 * layout.SLOTS)
_MOST_LOAD = const(384)  # 1.5 pu


@inline
def ct_doubt(row: ptr32, state: ptr32, setting: ptr32) -> int:
    """DC has passed through the zone, or a large one has flowed into it."""
    passed = lasted(
        row[layout.THROUGH_OFFSET] > _THROUGH_OFFSET
        and row[layout.THROUGH_OFFSET] > row[layout.OFFSET] + (row[layout.OFFSET] >> 1),
        state,
        _PASSING_RUN,
        _PASSING_SLOTS,
    )
    return within(
        passed or row[layout.OFFSET] > setting[layout.WIDE_OFFSET], state, _DOUBT_LEFT, _DOUBT_SLOTS
    )


@inline
def ct_error(row: ptr32) -> int:
    """A saturated CT can lose all of the load. On the envelope's scale."""
    load = smaller(row[layout.THROUGH_PEAK], _MOST_LOAD)
    return load << 6
