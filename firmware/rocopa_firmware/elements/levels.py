"""The levels that several elements share, in and out of secure mode. All but the pulse are on the envelope's scale."""

from micropython import const

from .. import layout
from ..helpers.counters import lasted, peak_hold
from ..viper import inline, ptr32, words

PULSE_Q4 = (
    words()
)  # the recent peak of operate current: a saturated CT's tail grows with the pulses before it
SLOPE = words()  # the slope's share of the restraint
LEAK = words()  # the load that may leak in through a CT that an inrush has saturated
_SURGE = words()

_SURGE_FADE_BITS = const(5)  # 4 ms: slower than an arrester's tail, and faster than a sinusoid near its peak
_SURGE_FRAMES = const(4)  # longer than a surge's front
_WILD_FRAMES = const(3)  # a wild sample lasts two, after interpolation
_TRUSTED = const(2304)  # 9 pu
_SWAMPED_BITS = const(2)  # four times the excess
_PULSE_FADE_BITS = const(11)  # 262 ms
_SECURE_SLOPE_EIGHTHS = const(11)
_LEAK_SLOPES = const(2)
_LULL_ROOM_BITS = const(3)  # an envelope over an eighth above the fundamental is a pulse's
_LULL_SECOND_BITS = const(2)  # a current that has a lull has over a quarter of second harmonic
_TO_ENVELOPE_BITS = const(4)  # a Q10 share of a current is 16 times the envelope's scale


@inline
def in_secure_mode(row: ptr32) -> int:
    return row[layout.MODE] & layout.SECURE


@inline
def in_long_inrush(row: ptr32) -> int:
    return row[layout.BACKUP] & layout.INRUSH_GUARD


@inline
def false_plateau(row: ptr32) -> int:
    """After a wide inrush, a level envelope may be load that leaks through a CT, or part of a pulse."""
    if (
        row[layout.BACKUP] & layout.SATURATED
        and row[layout.LIVE] & layout.HV_INPUTS
        and row[layout.LIVE] & layout.LV_INPUTS
    ):
        return True
    most = row[layout.FUNDAMENTAL] + (row[layout.FUNDAMENTAL] >> _LULL_ROOM_BITS)
    return row[layout.BACKUP] & layout.WIDE and (
        row[layout.SECOND] <= row[layout.FUNDAMENTAL] >> _LULL_SECOND_BITS
        or row[layout.ENVELOPE] > most
        or row[layout.ENVELOPE + 1] > most
        or row[layout.ENVELOPE + 2] > most
    )


@inline
def leaking_load(row: ptr32, setting: ptr32, slopes: int) -> int:
    """That many slopes of the through current."""
    return (row[layout.THROUGH] * setting[layout.SLOPE_Q10] * slopes) >> _TO_ENVELOPE_BITS


@inline
def outlasts_surge(row: ptr32, state: ptr32, word: int, setting: ptr32) -> int:
    """For a frame above an instantaneous level: whether enough have come in a row, of a current not dying away."""
    if setting[layout.GUARDS] & layout.SURGE_GUARD:
        return lasted(row[layout.OPERATE_PEAK] == state[_SURGE], state, word, _SURGE_FRAMES)
    return lasted(True, state, word, _WILD_FRAMES)


@inline
def swamped(row: ptr32, setting: ptr32) -> int:
    """On the current's scale, what CTs and inputs may get wrong after a through current far beyond their range."""
    return (
        (row[layout.THROUGH_PEAK] - _TRUSTED) << _SWAMPED_BITS
        if setting[layout.GUARDS] & layout.SWAMPED_GUARD
        else 0
    )


@inline
def track_levels(row: ptr32, state: ptr32, setting: ptr32) -> None:
    # The largest term is restraint * slope * 11, 27 bits.
    peak_hold(row[layout.OPERATE_PEAK] << 4, state, PULSE_Q4, _PULSE_FADE_BITS)
    peak_hold(row[layout.OPERATE_PEAK], state, _SURGE, _SURGE_FADE_BITS)
    share = row[layout.RESTRAINT] * setting[layout.SLOPE_Q10]
    if in_secure_mode(row):
        state[SLOPE] = (share * _SECURE_SLOPE_EIGHTHS) >> (_TO_ENVELOPE_BITS + 3)
        state[LEAK] = 0
    else:
        state[SLOPE] = share >> _TO_ENVELOPE_BITS
        state[LEAK] = leaking_load(row, setting, _LEAK_SLOPES)
