"""DC saturates a CT for seconds. Such a CT passes no DC, so that has to be seen beforehand, and remembered."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import larger, smaller
from ..helpers.counters import lasted, within
from ..viper import inline, ptr32, words
from .external import SWAMPING

_PASSING_RUN = words()
_DOUBT_LEFT = words()

_THROUGH_OFFSET = const(2458)  # 0.15 pu between two phases
_PASSING_SLOTS = const(20)  # a step of load leaves an offset in one cycle's sum alone
_DOUBT_SLOTS = const(25 * layout.SLOTS)
_LEAST_SECOND = const(655)  # 0.04 pu
_MOST_LOAD = const(256)  # 1 pu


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
    # A CT that is still saturated leaves a second harmonic, and so does an inrush that goes on.
    goes_on = state[_DOUBT_LEFT] and row[layout.SECOND] > _LEAST_SECOND
    return within(
        passed or goes_on or row[layout.OFFSET] > setting[layout.WIDE_OFFSET],
        state,
        _DOUBT_LEFT,
        _DOUBT_SLOTS,
    )


@inline
def ct_error(row: ptr32) -> int:
    """A saturated CT can lose all of the load, and swamped ones far more. On the envelope's scale."""
    error = smaller(row[layout.THROUGH_PEAK], _MOST_LOAD)
    error = larger((row[layout.THROUGH_PEAK] - SWAMPING) << 2, error)
    return error << 6
