"""An over-fluxed core can draw the current of three arcs, but it creeps up, or begins with an inrush."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import larger, magnitude
from ..helpers.counters import lasted, within
from ..viper import inline, ptr32, words
from .shapes import LOPSIDED, UNBALANCED, overfluxed

_QUIET_RUN = words()
_LEAP_LEFT = words()
_STEP_RUN = words()
_CALM_RUN = words()
_CREPT = words()

_LEAP_SLOTS = const(5)  # a fully offset current takes a quarter of a cycle
_STEP_SLOTS = const(14)  # the delta filter shows a step for a cycle
_CALM_SLOTS = const(36)  # no fault is lopsided, or below its level, for this long after its start
_LARGEST = const(32768)  # 2 pu


@inline
def _is_sudden(row: ptr32, state: ptr32, level: int) -> int:
    """The change over a cycle leaps out of quiet to near the level, or stays near the current's size."""
    change = row[layout.DELTA_OPERATE] << 6
    quiet = lasted(change << 2 < level, state, _QUIET_RUN, layout.SLOTS)
    was_quiet = within(quiet, state, _LEAP_LEFT, _LEAP_SLOTS)
    least = larger(magnitude(row[layout.POSITIVE] - row[layout.NEGATIVE]), level)
    stepped = lasted(change << 3 > least * 5, state, _STEP_RUN, _STEP_SLOTS)
    return stepped or (was_quiet and change << 3 > level * 7)


@inline
def has_crept_up(row: ptr32, state: ptr32, setting: ptr32) -> int:
    """Behind a floating star, over-fluxing need not even have a fifth harmonic."""
    size = row[layout.FUNDAMENTAL]
    if _is_sudden(row, state, setting[layout.RESTRAINED_LEVEL]):
        state[_CREPT] = 0
        state[_CALM_RUN] = 0
    elif lasted(state[LOPSIDED] or size <= setting[layout.RESTRAINED_LEVEL], state, _CALM_RUN, _CALM_SLOTS):
        state[_CREPT] = 1
    return (
        state[_CREPT]
        and size < _LARGEST
        and (
            overfluxed(row, state, setting)
            or (setting[layout.GUARDS] & layout.FLOATING_STAR_GUARD and not state[UNBALANCED])
        )
    )
