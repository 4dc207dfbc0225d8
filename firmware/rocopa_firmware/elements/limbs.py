"""Each limb's own current, in a unit of two stars. Taking zero sequence out mixes the three in the operate current."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import magnitude
from ..helpers.counters import within
from ..helpers.memory import moved
from ..viper import inline, ptr32, words

_PAST = words(3 * 4)  # three times each limb's current in the last four slots, the latest first
_REST_LEFT = words(3)

_STRAIGHT = const(77)  # three times 0.1 pu
_FADE_BITS = const(2)  # a CT's tail may lose a quarter of itself


@inline
def residual(row: ptr32, setting: ptr32) -> int:
    """Three times the zero sequence that stays in the zone: 19 bits."""
    hv = row[layout.CURRENT] + row[layout.CURRENT + 1] + row[layout.CURRENT + 2]
    lv = row[layout.CURRENT + 3] + row[layout.CURRENT + 4] + row[layout.CURRENT + 5]
    return lv * setting[layout.LV_POLARITY] + hv


@inline
def limbs_rest(row: ptr32, state: ptr32, setting: ptr32) -> int:
    """Whether every limb has lately run straight and nearly level for a quarter of a cycle.

    A dwell does, and so does the tail of a saturated CT. A sinusoid is either bent or steep.
    """
    common = residual(row, setting)
    resting = 1
    phase = 3
    while phase:
        phase -= 1
        past = moved(state, (phase << 4) + 4 * _PAST)
        now = row[layout.OPERATE + phase] * 3 + common
        rests = (
            magnitude(now + past[3] - (past[1] << 1)) < _STRAIGHT
            and magnitude(now - past[3]) < (magnitude(past[1]) >> _FADE_BITS) + _STRAIGHT
        )
        if not within(rests, moved(state, phase << 2), _REST_LEFT, layout.SLOTS):
            resting = 0
        past[3] = past[2]
        past[2] = past[1]
        past[1] = past[0]
        past[0] = now
    return resting
