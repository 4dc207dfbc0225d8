"""Compensation: operate and restraint currents, free of the vector group's shift and of zero sequence."""

import micropython
from micropython import const

from .. import layout
from ..viper import magnitude, ptr32, uint

_HOLD_Q4 = const(0)


@micropython.viper
def compensate(row: ptr32) -> None:
    # Differences of currents need 16 bits and a weight 13, so a sum of four products needs 31.
    # A side's share is at most 4/3 of its largest current, so |operate| < 43,700.
    setting = ptr32(uint(row) + layout.SETTINGS)
    state = ptr32(uint(row) + layout.COMPENSATE_STATE)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        # Differences between phases hold no zero sequence.
        hv_ab = row[layout.CURRENT] - row[layout.CURRENT + 1]
        hv_bc = row[layout.CURRENT + 1] - row[layout.CURRENT + 2]
        lv_ab = row[layout.CURRENT + 3] - row[layout.CURRENT + 4]
        lv_bc = row[layout.CURRENT + 4] - row[layout.CURRENT + 5]
        a = hv_ab * setting[layout.TURNS] + hv_bc * setting[layout.TURNS + 1]
        a = (lv_ab * setting[layout.TURNS + 2] + lv_bc * setting[layout.TURNS + 3] + a + 2048) >> 12
        b = hv_bc * setting[layout.TURNS] - (hv_ab + hv_bc) * setting[layout.TURNS + 1]
        b = (lv_bc * setting[layout.TURNS + 2] - (lv_ab + lv_bc) * setting[layout.TURNS + 3] + b + 2048) >> 12
        c = 0 - a - b
        row[layout.OPERATE] = a
        row[layout.OPERATE + 1] = b
        row[layout.OPERATE + 2] = c
        # The three sum to zero, so the largest magnitude is half the sum of all.
        row[layout.OPERATE_PEAK] = (magnitude(a) + magnitude(b) + magnitude(c)) >> 1

        hv = magnitude(row[layout.CURRENT])
        size = magnitude(row[layout.CURRENT + 1])
        if size > hv:
            hv = size
        size = magnitude(row[layout.CURRENT + 2])
        if size > hv:
            hv = size
        lv = magnitude(row[layout.CURRENT + 3])
        size = magnitude(row[layout.CURRENT + 4])
        if size > lv:
            lv = size
        size = magnitude(row[layout.CURRENT + 5])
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
