"""RoCoPA: a current above pickup that turns steadily at line frequency, and swings both ways."""

from micropython import const

from .. import effects, layout
from ..helpers.arithmetic import larger
from ..helpers.counters import swung_both_ways
from ..viper import inline, ptr32, words
from .levels import PULSE_Q4, above_ct_error, slope, under

_SWINGS = words(3 * 2)

_PULSE_SHARE_Q5 = const(3)  # about a fifth, on the smoothed current's scale
_NOISE_ROOM = const(492)  # 0.03 pu


@inline
def _pickup(row: ptr32, setting: ptr32) -> int:
    pickup = setting[layout.PICKUP]
    if row[layout.FUNDAMENTAL] <= pickup:
        pickup += _NOISE_ROOM  # noise lifts the envelope far more than it does a whole cycle's fundamental
    pickup = larger(slope(row, setting), pickup)
    return above_ct_error(pickup, row, effects.CT_ERROR_ROCOPA)


@inline
def rocopa(row: ptr32, state: ptr32, setting: ptr32) -> int:
    sf_limit = setting[layout.SF_LIMIT]
    swing = setting[layout.SWING_FLOOR]
    if under(row, effects.RAISES_ROCOPA):
        sf_limit = setting[layout.SF_LIMIT_SECURE]
        swing += row[layout.RESTRAINT]  # about an eighth of it, on the smoothed current's scale
    # A CT that saturates at the end of a pulse carries the current through zero.
    swing = larger((state[PULSE_Q4] * _PULSE_SHARE_Q5) >> 5, swing)
    swung = 0
    for phase in range(3):
        if swung_both_ways(row[layout.SMOOTH + phase], swing, state, _SWINGS + 2 * phase, setting):
            swung |= 1 << phase
    swung &= row[layout.CHANGING]
    if not swung or row[layout.CHANGING] & layout.OFF_FREQUENCY or row[layout.MAX_SF] >= sf_limit:
        return False
    pickup = _pickup(row, setting)
    for phase in range(3):
        if row[layout.ENVELOPE + phase] <= pickup or row[layout.AMPLITUDE + phase] <= pickup:
            swung &= 7 - (1 << phase)
    return swung
