"""Compensation: operate and restraint currents, free of the vector group's shift and of zero sequence."""

import micropython
from micropython import const

from .. import layout
from ..helpers.arithmetic import larger, largest_of_balanced, magnitude
from ..helpers.counters import count_down, peak_hold
from ..helpers.memory import next_row, own_state, settings
from ..viper import inline, ptr32, words

_HOLD_Q4 = words()
_PEAK_BEFORE = words()
_SPIKE_LEFT = words()
_GOOD = words(2)  # the last operate currents of phases A and B that were not wild
_REPLACE_LEFT = words()

_JUMP = const(256)  # 1 pu in one frame: the slope of a 25 pu sinusoid
_SPIKE_FRAMES = const(8)  # a jump this soon after another is a steep current
_REPLACE_FRAMES = const(2)  # interpolation spreads one wild sample over two
_RESTRAINT_FADE_BITS = const(8)  # 33 ms


@inline
def _sum_of_sides(row: ptr32, setting: ptr32) -> tuple[int, int]:
    """Phases A and B. They are made of differences between phases, which hold no zero sequence."""
    # Differences of currents need 16 bits and a weight 13, so a sum of four products needs 31.
    # A side's share is at most 4/3 of its largest current, so |operate| < 43,700.
    hv_ab = row[layout.CURRENT] - row[layout.CURRENT + 1]
    hv_bc = row[layout.CURRENT + 1] - row[layout.CURRENT + 2]
    lv_ab = row[layout.CURRENT + 3] - row[layout.CURRENT + 4]
    lv_bc = row[layout.CURRENT + 4] - row[layout.CURRENT + 5]
    hv_a = hv_ab * setting[layout.TURNS] + hv_bc * setting[layout.TURNS + 1]
    hv_b = hv_bc * setting[layout.TURNS] - (hv_ab + hv_bc) * setting[layout.TURNS + 1]
    return (
        (lv_ab * setting[layout.TURNS + 2] + lv_bc * setting[layout.TURNS + 3] + hv_a + 2048) >> 12,
        (lv_bc * setting[layout.TURNS + 2] - (lv_ab + lv_bc) * setting[layout.TURNS + 3] + hv_b + 2048) >> 12,
    )


@inline
def _is_wild(peak: int, state: ptr32) -> int:
    """A wild sample would ring through the filters and bridge an inrush's dwell."""
    count_down(state, _REPLACE_LEFT)
    if peak - _JUMP > state[_PEAK_BEFORE]:
        if not state[_SPIKE_LEFT]:
            state[_REPLACE_LEFT] = _REPLACE_FRAMES
        state[_SPIKE_LEFT] = _SPIKE_FRAMES
    else:
        count_down(state, _SPIKE_LEFT)
    state[_PEAK_BEFORE] = peak
    return state[_REPLACE_LEFT]


@inline
def _operate(row: ptr32, state: ptr32, setting: ptr32) -> None:
    a, b = _sum_of_sides(row, setting)
    c = 0 - a - b
    peak = largest_of_balanced(a, b, c)
    if _is_wild(peak, state):
        a = state[_GOOD]
        b = state[_GOOD + 1]
        c = 0 - a - b
        peak = largest_of_balanced(a, b, c)
    state[_GOOD] = a
    state[_GOOD + 1] = b
    row[layout.OPERATE] = a
    row[layout.OPERATE + 1] = b
    row[layout.OPERATE + 2] = c
    row[layout.OPERATE_PEAK] = peak


@inline
def _restraint(row: ptr32, state: ptr32) -> None:
    hv = magnitude(row[layout.CURRENT])
    lv = magnitude(row[layout.CURRENT + 3])
    for phase in range(1, 3):
        hv = larger(magnitude(row[layout.CURRENT + phase]), hv)
        lv = larger(magnitude(row[layout.CURRENT + 3 + phase]), lv)
    if hv > lv:
        row[layout.THROUGH] = lv
        lv = hv
    else:
        row[layout.THROUGH] = hv
    row[layout.CURRENT_PEAK] = lv
    if state[_REPLACE_LEFT]:
        lv = 0  # a wild sample would deafen the relay for 100 ms
    hold_q4 = peak_hold(lv << 4, state, _HOLD_Q4, _RESTRAINT_FADE_BITS)
    row[layout.RESTRAINT] = hold_q4 >> 4


@micropython.viper
def compensate(row: ptr32) -> None:
    state = own_state(row)
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        _operate(row, state, setting)
        _restraint(row, state)
        row = next_row(row)
        frames -= 1
