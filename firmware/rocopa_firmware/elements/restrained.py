"""Restrained: a fundamental above its level and the slope for a cycle."""

from micropython import const

from .. import effects, layout
from ..helpers.arithmetic import larger
from ..helpers.counters import run_length, within
from ..viper import inline, ptr32, words
from .levels import above_ct_error, slope, under

_RUN = words()
_SUDDEN_LEFT = words()

_SUDDEN_SLOTS = const(5 * layout.SLOTS)  # even an offset fault has tripped by then
_DELAYED_SLOTS = const(100 * layout.SLOTS)  # by then a fault and a severe over-fluxing both deserve a trip


@inline
def _is_sudden(row: ptr32, state: ptr32, setting: ptr32) -> int:
    """The whole current is new within a cycle. Over-fluxing creeps up, or begins with an inrush."""
    least = larger(row[layout.FUNDAMENTAL], (setting[layout.RESTRAINED_LEVEL] * 7) >> 3)
    return within(
        row[layout.STARTING] or row[layout.DELTA_OPERATE] << 6 > least, state, _SUDDEN_LEFT, _SUDDEN_SLOTS
    )


@inline
def restrained(row: ptr32, state: ptr32, setting: ptr32) -> int:
    level = row[layout.RESTRAINT] << 6 if under(row, effects.RAISES_RESTRAINED) else slope(row, setting)
    level = larger(setting[layout.RESTRAINED_LEVEL], level)
    level = above_ct_error(level, row, effects.CT_ERROR_RESTRAINED)
    sudden = _is_sudden(row, state, setting)
    run = run_length(
        row[layout.FUNDAMENTAL] > level and not under(row, effects.BLOCKS_RESTRAINED),
        state,
        _RUN,
        _DELAYED_SLOTS,
    )
    return run >= (_DELAYED_SLOTS if under(row, effects.DELAYS_RESTRAINED) and not sudden else layout.SLOTS)
