"""Open-CT detector: under load, one current alone is dead and an operate current stands in for it."""

import micropython
from micropython import const

from .. import layout
from ..helpers.arithmetic import magnitude
from ..helpers.counters import lasted
from ..helpers.memory import moved, next_row, own_state, settings
from ..viper import ptr32, words

_CHANNEL = words()
_DEAD = words()  # a bit for each channel
_OPEN_LEFT = words()
_LOW_RUNS = words(6)

_LOW = const(31)  # 0.12 pu
_DEAD_LOOKS = const(7)  # over a quarter of a cycle
_LOADED = const(64)  # 0.25 pu
_UNBALANCED = const(38)  # 0.15 pu
_FAULT_LEVEL = const(640)  # 2.5 pu


@micropython.viper
def open_ct(row: ptr32) -> None:
    # Each frame looks at one channel, in turn. Every counter stops at its limit.
    state = own_state(row)
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        channel = state[_CHANNEL]
        state[_CHANNEL] = 0 if channel == 5 else channel + 1
        current = row[channel]
        dead = state[_DEAD] & (63 - (1 << channel))
        if lasted(magnitude(current) <= _LOW, moved(state, channel << 2), _LOW_RUNS, _DEAD_LOOKS):
            dead |= 1 << channel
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

        row = next_row(row)
        frames -= 1
