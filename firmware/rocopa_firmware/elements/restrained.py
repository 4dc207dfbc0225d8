"""Restrained: a fundamental above the slope for a cycle, neither lopsided like inrush nor peaked like over-fluxing."""

from micropython import const

from .. import layout
from ..helpers.counters import lasted
from ..viper import inline, ptr32, words
from .levels import in_secure_mode
from .shapes import LEAKING, LOPSIDED, PEAKED, RESTRAINT, SLOPE, input_dead

_RUN = words()

_FAULT_LEVEL = const(40960)  # 2.5 pu
_OPEN_CT_QUARTERS = const(3)  # an open CT leaves two thirds of the load


@inline
def _is_open_ct(row: ptr32, state: ptr32, size: int) -> int:
    return (
        row[layout.MODE] & layout.OPEN_CT
        and input_dead(row)
        and size < (state[RESTRAINT] * _OPEN_CT_QUARTERS) >> 2
    )


@inline
def _is_clear_of_secure(state: ptr32, size: int) -> int:
    """An inverter's fault can start secure mode, but its current is too small to saturate a CT."""
    return state[RESTRAINT] < _FAULT_LEVEL and size > state[RESTRAINT] >> 1


@inline
def restrained(row: ptr32, state: ptr32, setting: ptr32) -> int:
    size = row[layout.FUNDAMENTAL]
    return lasted(
        size > setting[layout.RESTRAINED_LEVEL]
        and size > state[SLOPE]
        and not state[LOPSIDED] | state[PEAKED] | state[LEAKING]
        and row[layout.OFFSET] < size >> 1
        and not _is_open_ct(row, state, size)
        and (not in_secure_mode(row) or _is_clear_of_secure(state, size)),
        state,
        _RUN,
        layout.SLOTS,
    )
