"""Compensation: operate and restraint currents, free of the vector group's shift and of zero sequence."""

import micropython
from micropython import const

from .. import layout
from ..viper import magnitude, ptr32, uint

_HOLD_Q4 = const(0)
_PEAK_BEFORE = const(1)
_SPIKE_LEFT = const(2)
_GOOD_A = const(3)
_GOOD_B = const(4)
_GOOD_PEAK = const(5)
_REPLACE = const(6)  # frames; interpolation spreads one wild sample over two

_JUMP = const(256)  # 1 pu in one frame: the slope of a 25 pu sinusoid
_SPIKE_FRAMES = const(8)  # a jump this soon after another is a steep current


@micropython.viper
def compensate(row: ptr32) -> None:
    # Differences of currents need 16 bits and a weight 13, so a sum of four products needs 31.
    # A side's share is at most 4/3 of its largest current, so |operate| < 43,700.
    state = ptr32(uint(row) + layout.COMPENSATE_STATE)
    frames = ptr32(uint(row) + layout.SETTINGS)[layout.BLOCK_FRAMES]
    while frames:
        # Differences between phases hold no zero sequence.
        hv_ab = row[layout.CURRENT] - row[layout.CURRENT + 1]
        hv_bc = row[layout.CURRENT + 1] - row[layout.CURRENT + 2]
        lv_ab = row[layout.CURRENT + 3] - row[layout.CURRENT + 4]
        lv_bc = row[layout.CURRENT + 4] - row[layout.CURRENT + 5]
        a = hv_ab * state[layout.TURNS] + hv_bc * state[layout.TURNS + 1]
        a = (lv_ab * state[layout.TURNS + 2] + lv_bc * state[layout.TURNS + 3] + a + 2048) >> 12
        b = hv_bc * state[layout.TURNS] - (hv_ab + hv_bc) * state[layout.TURNS + 1]
        b = (lv_bc * state[layout.TURNS + 2] - (lv_ab + lv_bc) * state[layout.TURNS + 3] + b + 2048) >> 12
        c = 0 - a - b
        # The three sum to zero, so the largest magnitude is half the sum of all.
        size = (magnitude(a) + magnitude(b) + magnitude(c)) >> 1

        # A wild sample would ring through the filters and bridge an inrush's dwell.
        left = state[_SPIKE_LEFT]
        if size - _JUMP > state[_PEAK_BEFORE]:
            state[_SPIKE_LEFT] = _SPIKE_FRAMES
            state[_REPLACE] = state[_REPLACE] if left else 2
        elif left:
            state[_SPIKE_LEFT] = left - 1
        state[_PEAK_BEFORE] = size
        if state[_REPLACE]:
            state[_REPLACE] = state[_REPLACE] - 1
            a = state[_GOOD_A]
            b = state[_GOOD_B]
            c = 0 - a - b
            size = state[_GOOD_PEAK]
        state[_GOOD_A] = a
        state[_GOOD_B] = b
        state[_GOOD_PEAK] = size
        row[layout.OPERATE] = a
        row[layout.OPERATE + 1] = b
        row[layout.OPERATE + 2] = c
        row[layout.OPERATE_PEAK] = size

        hv = magnitude(row[layout.CURRENT])
        lv = magnitude(row[layout.CURRENT + 3])
        for phase in range(1, 3):
            size = magnitude(row[layout.CURRENT + phase])
            if size > hv:
                hv = size
            size = magnitude(row[layout.CURRENT + 3 + phase])
            if size > lv:
                lv = size
        if hv > lv:
            row[layout.THROUGH] = lv
            size = hv
        else:
            row[layout.THROUGH] = hv
            size = lv
        row[layout.CURRENT_PEAK] = size

        # The restraint holds the peak and lets it fade with a time constant of 33 ms.
        size <<= 4
        hold = state[_HOLD_Q4]
        hold -= (hold >> 8) + 1
        if size > hold:
            hold = size
        state[_HOLD_Q4] = hold
        row[layout.RESTRAINT] = hold >> 4

        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
