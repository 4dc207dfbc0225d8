"""Restrained: a fundamental above the slope for a cycle, neither lopsided like inrush nor peaked like over-fluxing."""

from micropython import const

from .. import layout
from ..helpers.counters import run_length, within
from ..viper import inline, ptr32, words
from .gradual import has_crept_up
from .shapes import (
    CT_SATURATED,
    FLAT_TOPPED,
    HEAVY,
    INPUT_DEAD,
    LEAKING,
    LOPSIDED,
    PEAKED,
    RESTRAINT,
    SLOPE,
    after_heavy_current,
)

_RUN = words()
_PASSING_LEFT = words()

_LOST_INPUT_QUARTERS = const(3)  # a lost input leaves two thirds of the load
_TRUSTED = const(147456)  # 9 pu
_CLIPPING = const(278528)  # 17 pu, where a restraint from clipped inputs hovers
_GRADUAL_SLOTS = const(100 * layout.SLOTS)  # by then a fault and a severe over-fluxing both deserve a trip


@inline
def _ct_error(row: ptr32, state: ptr32, size: int) -> int:
    """The most that a failed CT can leave. Its error is peaked, unless inputs have clipped or the current is over."""
    return (
        state[RESTRAINT] - _TRUSTED
        if state[FLAT_TOPPED]
        and row[layout.RESTRAINT] >= HEAVY
        and (
            state[RESTRAINT] < _CLIPPING
            or not state[_PASSING_LEFT]  # what fills the inputs is not passing through
            or (row[layout.NEGATIVE] <= size >> 1 and row[layout.THROUGH_PEAK] < _CLIPPING >> 6)
        )
        else state[RESTRAINT]
    )


@inline
def _is_lost_input(row: ptr32, state: ptr32, size: int) -> int:
    return (
        state[INPUT_DEAD]
        and size < (state[RESTRAINT] * _LOST_INPUT_QUARTERS) >> 2
        and size < (row[layout.THROUGH_PEAK] * _LOST_INPUT_QUARTERS) << 4
    )


@inline
def restrained(row: ptr32, state: ptr32, setting: ptr32) -> int:
    size = row[layout.FUNDAMENTAL]
    slots = _GRADUAL_SLOTS if has_crept_up(row, state, setting) else layout.SLOTS
    within(row[layout.THROUGH] >= HEAVY, state, _PASSING_LEFT, layout.SLOTS)
    run = run_length(
        size > setting[layout.RESTRAINED_LEVEL]
        and size > state[SLOPE]
        and not state[LOPSIDED] | state[PEAKED] | state[LEAKING] | state[CT_SATURATED]
        and row[layout.OFFSET] < size >> 1
        and not _is_lost_input(row, state, size)
        and (not after_heavy_current(row) or size > _ct_error(row, state, size)),
        state,
        _RUN,
        _GRADUAL_SLOTS,
    )
    return run >= slots
