"""Watches each input for what no current can do, and holds trips back while one is in doubt.

A fault can clip the ADC, but it climbs there and leaves within a cycle. A broken input jumps and stays.
A frozen one holds a single code while load moves all the others.
"""

import micropython
from micropython import const

from .. import layout, live
from ..viper import magnitude, ptr32, uint

# In ADC counts; 102 is 1 pu with the default burdens.
_RAIL = const(2030)  # from mid-scale
_JUMP = const(240)  # within eight frames
_OUTWARD = const(60)  # a saturating CT jumps too, but towards zero
_JUMP_TO_RAIL = const(1230)
_STAYS = const(16)
_LIVELY = const(5)  # within eight frames

_CYCLE_BLOCKS = const(40)
_STILL_BLOCKS = const(14)  # a third of a cycle; the quickest element that it could mislead needs longer
_LIVELY_BLOCKS = const(12)
_HOLD_BLOCKS = const(3)
_LOADED = const(64)  # 0.25 pu
_UNBALANCED = const(5900)  # 0.18 pu in the largest phase; a phase that is merely idle leaves none
_FAULT_LEVEL = const(640)  # 2.5 pu


@micropython.viper
def supervise(row: ptr32) -> None:
    channel = row
    state = ptr32(uint(row) + live.STATE)
    channel = ptr32(uint(row) + live.INPUT_STATE)
    hold = state[live.HOLD_BLOCKS]
    if hold:
        hold -= 1
    still = -1
    idle = 0
    number = 0
    while number < state[live.INPUTS]:
        if channel[live.COLUMN] >= 0:
            codes = ptr32(uint(row) + layout.CODES + channel[live.COLUMN])
            code = codes[18] - 2048
            change = code - channel[live.CODE_2]
            change = magnitude(change)

            if change > _JUMP:
                # A sinusoid's last step is about 1/4 of its move in four frames, and 1/8 of that in eight.
                step = codes[18] - codes[12]
                step = magnitude(step) << 3
                recent = code - channel[live.CODE_1]
                outward = magnitude(code) - magnitude(channel[live.CODE_2])
                least = _JUMP_TO_RAIL if magnitude(code) > _RAIL - _JUMP else _OUTWARD
                if outward > least and (step < magnitude(recent) or step << 2 < change):
                    channel[live.JUMPED_TO] = code
                    channel[live.JUMPED_BLOCKS] = 1
            if channel[live.JUMPED_BLOCKS]:
                step = code - channel[live.JUMPED_TO]
                if magnitude(step) > _STAYS:
                    channel[live.JUMPED_BLOCKS] = 0
                elif channel[live.JUMPED_BLOCKS] < _CYCLE_BLOCKS:
                    channel[live.JUMPED_BLOCKS] = channel[live.JUMPED_BLOCKS] + 1
                    hold = _HOLD_BLOCKS
                else:
                    state[live.FAULT] = live.CHANNEL_RAILED if magnitude(code) > _RAIL else live.CHANNEL_STUCK
                    state[live.FAULT_INPUT] = number

            if (code - channel[live.ANCHOR] + 1) >> 2:
                channel[live.ANCHOR] = code
                channel[live.STILL_BLOCKS] = 0
            elif channel[live.STILL_BLOCKS] < _STILL_BLOCKS:
                channel[live.STILL_BLOCKS] = channel[live.STILL_BLOCKS] + 1
            elif magnitude(code) <= _RAIL:
                still = number
            elif channel[live.STILL_BLOCKS] < _CYCLE_BLOCKS:
                channel[live.STILL_BLOCKS] = channel[live.STILL_BLOCKS] + 1
            else:
                state[live.FAULT] = live.CHANNEL_RAILED
                state[live.FAULT_INPUT] = number
            if change > _LIVELY:
                channel[live.LIVELY_BLOCKS] = _LIVELY_BLOCKS
            elif channel[live.LIVELY_BLOCKS]:
                channel[live.LIVELY_BLOCKS] = channel[live.LIVELY_BLOCKS] - 1
            else:
                idle += 1

            channel[live.CODE_2] = channel[live.CODE_1]
            channel[live.CODE_1] = code
        channel = ptr32(uint(channel) + live.INPUT_BYTES)
        number += 1

    if still >= 0 and idle == 1 and hold == 0 and row[layout.THROUGH] > _LOADED:
        channel = ptr32(uint(row) + live.INPUT_STATE + still * live.INPUT_BYTES)
        stuck_at = row[channel[live.COLUMN] >> 2]
        operate = row[layout.AMPLITUDE] + row[layout.AMPLITUDE + 1] + row[layout.AMPLITUDE + 2]
        if operate > _UNBALANCED and row[layout.RESTRAINT] < magnitude(stuck_at) + _FAULT_LEVEL:
            state[live.FAULT] = live.CHANNEL_STUCK
            state[live.FAULT_INPUT] = still
    state[live.HOLD_BLOCKS] = hold
