"""Open-CT detector: under load, one current alone is dead and an operate current stands in for it."""

import micropython
from micropython import const

from .. import layout
from ..viper import magnitude, ptr32, uint

_CHANNEL = const(0)
_DEAD = const(1)  # a bit for each channel
_OPEN_LEFT = const(2)
_LOW_RUNS = const(3)

_LOW = const(31)  # 0.12 pu
_DEAD_LOOKS = const(7)  # over a quarter of a cycle
_LOADED = const(64)  # 0.25 pu
_UNBALANCED = const(38)  # 0.15 pu
_FAULT_LEVEL = const(640)  # 2.5 pu


@micropython.viper
def open_ct(row: ptr32) -> None:
    # Each frame looks at one channel, in turn. Every counter stops at its limit.
    state = ptr32(uint(row) + layout.OPEN_CT_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        channel = state[_CHANNEL]
        state[_CHANNEL] = 0 if channel == 5 else channel + 1
        current = row[channel]
        dead = state[_DEAD]
        run = ptr32(uint(state) + (channel << 2))
        if magnitude(current) > _LOW:
            run[_LOW_RUNS] = 0
            dead &= 63 - (1 << channel)
        elif run[_LOW_RUNS] == _DEAD_LOOKS - 1:
            dead |= 1 << channel
        else:
            run[_LOW_RUNS] = run[_LOW_RUNS] + 1
        state[_DEAD] = dead

        if dead and (dead - 1) & dead == 0:
            operate = row[layout.OPERATE_PEAK]
            if row[layout.THROUGH] > _LOADED and operate > _UNBALANCED and operate < row[layout.THROUGH]:
                if operate << 1 > row[layout.RESTRAINT] - _UNBALANCED:
                    # An open CT shows in each half cycle; an inrush that mimics one shows once a cycle.
                    state[_OPEN_LEFT] = setting[layout.SWING_FRAMES]
        if state[_OPEN_LEFT]:
            if row[layout.RESTRAINT] < _FAULT_LEVEL:
                state[_OPEN_LEFT] = state[_OPEN_LEFT] - 1
                row[layout.MODE] = row[layout.MODE] | layout.OPEN_CT
            else:
                state[_OPEN_LEFT] = 0

        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
