"""RoCoPA: a current above pickup that turns steadily at line frequency, and swings both ways."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import larger
from ..helpers.counters import swung_both_ways
from ..viper import inline, ptr32, words
from .levels import LEAK, PULSE_Q4, SLOPE, in_secure_mode

_SWINGS = words(3 * 2)

_PULSE_SHARE_Q5 = const(3)  # about a fifth, on the smoothed current's scale
_RESTRAINT_SHARE_BITS = const(2)  # about 3 %, likewise; four times that in secure mode
_LULL_QUARTERS = const(3)
_NOISE_ROOM = const(492)  # 0.03 pu


@inline
def _picked_up(envelope: int, mean: int, row: ptr32, state: ptr32, setting: ptr32) -> int:
    pickup = setting[layout.PICKUP]
    if row[layout.FUNDAMENTAL] <= pickup:
        pickup += _NOISE_ROOM  # noise lifts the envelope far more than it does a whole cycle's fundamental
    pickup = larger(pickup, state[SLOPE])
    return (
        mean > pickup
        and envelope > pickup
        and envelope >> 1 < mean  # the start of an inrush pulse outruns its mean
        # Well below its mean, the envelope is in a lull between pulses, where it may be load that leaks.
        and (envelope > state[LEAK] << 1 or envelope > (mean * _LULL_QUARTERS) >> 2)
    )


@inline
def rocopa(row: ptr32, state: ptr32, setting: ptr32) -> int:
    if in_secure_mode(row):
        sf_limit = setting[layout.SF_LIMIT_SECURE]
        swing = row[layout.RESTRAINT] + setting[layout.SWING_FLOOR]
    else:
        strict = row[layout.BACKUP] & (layout.INRUSH_GUARD | layout.ONE_SIDED)
        sf_limit = setting[layout.SF_LIMIT_SECURE] if strict else setting[layout.SF_LIMIT]
        swing = (row[layout.RESTRAINT] >> _RESTRAINT_SHARE_BITS) + setting[layout.SWING_FLOOR]
        # A CT that saturates at the end of a pulse carries the current through zero.
        swing = larger((state[PULSE_Q4] * _PULSE_SHARE_Q5) >> 5, swing)
    steady = row[layout.CHANGING]  # a bit for each phase
    if (
        steady & layout.OFF_FREQUENCY
        or row[layout.MAX_SF] >= sf_limit
        or row[layout.BACKUP] & layout.LEAK_GUARD
    ):
        steady = 0
    found = 0
    for phase in range(3):
        if (
            swung_both_ways(row[layout.SMOOTH + phase], swing, state, _SWINGS + 2 * phase, setting)
            and steady & (1 << phase)
            and _picked_up(row[layout.ENVELOPE + phase], row[layout.AMPLITUDE + phase], row, state, setting)
        ):
            found = 1
            steady = 0  # one phase is enough
    return found
