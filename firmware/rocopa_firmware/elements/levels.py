"""What the elements share. Levels are on the envelope's scale."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import larger
from ..helpers.counters import peak_hold
from ..viper import inline, ptr32, words

PULSE_Q4 = (
    words()
)  # the recent peak of operate current: a saturated CT's tail grows with the pulses before it

INSTANT_FRAMES = const(4)  # longer than a surge's front
_PULSE_FADE_BITS = const(11)  # 262 ms


@inline
def under(row: ptr32, conditions: int) -> int:
    """Whether any of these conditions holds. Give it an entry of the table in effects.py."""
    return row[layout.CONDITIONS] & conditions


@inline
def slope(row: ptr32, setting: ptr32) -> int:
    """Its share of the restraint. The product needs 24 bits."""
    return (row[layout.RESTRAINT] * setting[layout.SLOPE_Q10]) >> 4


@inline
def above_ct_error(level: int, row: ptr32, conditions: int) -> int:
    if under(row, conditions):
        return larger(row[layout.CT_ERROR], level)
    return level


@inline
def track_pulse(row: ptr32, state: ptr32) -> None:
    peak_hold(row[layout.OPERATE_PEAK] << 4, state, PULSE_Q4, _PULSE_FADE_BITS)
