"""Restrained: a fundamental above the slope for a cycle, neither lopsided like inrush nor peaked like over-fluxing."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import larger, magnitude
from ..helpers.counters import lasted
from ..viper import inline, ptr32, words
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
    UNBALANCED,
    after_heavy_current,
    overfluxed,
)

_RUN = words()
_STEP_RUN = words()
_CALM_RUN = words()

_LOST_INPUT_QUARTERS = const(3)  # a lost input leaves two thirds of the load
_TRUSTED = const(147456)  # 9 pu
_CLIPPING = const(278528)  # 17 pu, where a restraint from clipped inputs hovers
_STEP_SLOTS = const(14)  # the delta filter shows a step for a cycle
_STEP_EIGHTHS = const(5)
_CALM_SLOTS = const(36)  # a fault that stood at the start has tripped by then
_MOST_GRADUAL = const(32768)  # 2 pu


@inline
def _ct_error(row: ptr32, state: ptr32, size: int) -> int:
    """The most that a failed CT can leave. Its error is peaked, unless inputs have clipped or the current is over."""
    return (
        state[RESTRAINT] - _TRUSTED
        if state[FLAT_TOPPED]
        and row[layout.RESTRAINT] >= HEAVY
        and (
            state[RESTRAINT] < _CLIPPING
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
def _has_crept_up(row: ptr32, state: ptr32, setting: ptr32, size: int) -> int:
    """An over-fluxed core can draw the current of three arcs, but never all at once.

    Behind a floating star, it need not even have a fifth harmonic.
    """
    least = larger(magnitude(row[layout.POSITIVE] - row[layout.NEGATIVE]), setting[layout.RESTRAINED_LEVEL])
    stepped = lasted(row[layout.DELTA_OPERATE] << 9 > least * _STEP_EIGHTHS, state, _STEP_RUN, _STEP_SLOTS)
    return (
        lasted(not stepped, state, _CALM_RUN, _CALM_SLOTS)
        and size < _MOST_GRADUAL
        and (
            overfluxed(row, state, setting)
            or (setting[layout.GUARDS] & layout.FLOATING_STAR_GUARD and not state[UNBALANCED])
        )
    )


@inline
def restrained(row: ptr32, state: ptr32, setting: ptr32) -> int:
    size = row[layout.FUNDAMENTAL]
    gradual = 1 if _has_crept_up(row, state, setting, size) else 0
    return lasted(
        size > setting[layout.RESTRAINED_LEVEL]
        and size > state[SLOPE]
        and not state[LOPSIDED] | state[PEAKED] | state[LEAKING] | state[CT_SATURATED] | gradual
        and row[layout.OFFSET] < size >> 1
        and not _is_lost_input(row, state, size)
        and (not after_heavy_current(row) or size > _ct_error(row, state, size)),
        state,
        _RUN,
        layout.SLOTS,
    )
