"""Watches each input for what no current can do, and holds trips back while one is in doubt.

A fault can clip the ADC, but it climbs there and leaves within a cycle. A broken input jumps and stays.
A frozen one holds a single code while load moves all the others.
"""

import micropython
from micropython import const

from .. import layout, live
from ..helpers.arithmetic import magnitude
from ..helpers.counters import count_down, within
from ..helpers.memory import moved
from ..viper import inline, ptr32

_LAST_CODE = const(6 * (live.BLOCK - 1))  # in words from a channel's first

# In ADC counts; 102 is 1 pu with the default burdens.
_RAIL = const(2030)  # from mid-scale
_JUMP = const(240)  # within eight frames
_OUTWARD = const(60)  # a saturating CT jumps too, but towards zero
_JUMP_TO_RAIL = const(1230)
_STAYS = const(16)
_LIVELY = const(12)  # beyond noise, and within reach of a load of 0.18 pu in every half cycle

_CYCLE_BLOCKS = const(40)
_STILL_BLOCKS = const(14)  # a third of a cycle; the quickest element that it could mislead needs longer
_LIVELY_BLOCKS = const(20)
_HOLD_BLOCKS = const(3)
_LOADED = const(64)  # 0.25 pu
_UNBALANCED = const(5900)  # 0.18 pu in the largest phase; a phase that is merely idle leaves none
_FAULT_LEVEL = const(640)  # 2.5 pu


@inline
def _jumped_and_stays(codes: ptr32, code: int, change: int, channel: ptr32) -> int:
    """For how many blocks the input has stayed where it jumped to, or 0."""
    if change > _JUMP:
        # A sinusoid's last step is about 1/4 of its move in four frames, and 1/8 of that in eight.
        step = magnitude(codes[_LAST_CODE] - codes[_LAST_CODE - 6]) << 3
        recent = code - channel[live.CODE_1]
        outward = magnitude(code) - magnitude(channel[live.CODE_2])
        least = _JUMP_TO_RAIL if magnitude(code) > _RAIL - _JUMP else _OUTWARD
        if outward > least and (step < magnitude(recent) or step << 2 < change):
            channel[live.JUMPED_TO] = code
            channel[live.JUMPED_BLOCKS] = 1
    if channel[live.JUMPED_BLOCKS] and magnitude(code - channel[live.JUMPED_TO]) > _STAYS:
        channel[live.JUMPED_BLOCKS] = 0
    return channel[live.JUMPED_BLOCKS]


@inline
def _condemn(state: ptr32, fault: int, number: int) -> None:
    state[live.FAULT] = fault
    state[live.FAULT_INPUT] = number


@inline
def _is_still(code: int, channel: ptr32, state: ptr32, number: int) -> bool:
    """Whether the input has held one code for a while. A cycle at a rail is a fault whatever the others do."""
    if (code - channel[live.ANCHOR] + 1) >> 2:
        channel[live.ANCHOR] = code
        channel[live.STILL_BLOCKS] = 0
    elif channel[live.STILL_BLOCKS] < _STILL_BLOCKS:
        channel[live.STILL_BLOCKS] = channel[live.STILL_BLOCKS] + 1
    elif magnitude(code) <= _RAIL:
        return True
    elif channel[live.STILL_BLOCKS] < _CYCLE_BLOCKS:
        channel[live.STILL_BLOCKS] = channel[live.STILL_BLOCKS] + 1
    else:
        _condemn(state, live.CHANNEL_RAILED, number)
    return False


@inline
def _is_lively(code: int, channel: ptr32) -> int:
    has_moved = magnitude(code - channel[live.MOVED_TO]) > _LIVELY
    if has_moved:
        channel[live.MOVED_TO] = code
    return within(has_moved, channel, live.LIVELY_BLOCKS, _LIVELY_BLOCKS)


@inline
def _is_missed(row: ptr32, number: int) -> int:
    """Whether a still input leaves an operate current, under load that is no fault."""
    channel = moved(row, live.INPUT_STATE + number * live.INPUT_BYTES)
    stuck_at = row[channel[live.COLUMN] >> 2]
    operate = row[layout.AMPLITUDE] + row[layout.AMPLITUDE + 1] + row[layout.AMPLITUDE + 2]
    return operate > _UNBALANCED and row[layout.RESTRAINT] < magnitude(stuck_at) + _FAULT_LEVEL


@micropython.viper
def supervise(row: ptr32) -> None:
    channel = moved(row, live.INPUT_STATE)
    state = moved(row, live.STATE)
    count_down(state, live.HOLD_BLOCKS)
    still = -1
    idle = 0
    number = 0
    while number < state[live.INPUTS]:
        if channel[live.COLUMN] >= 0:
            codes = moved(row, layout.CODES + channel[live.COLUMN])
            code = codes[_LAST_CODE] - 2048
            change = magnitude(code - channel[live.CODE_2])
            if _jumped_and_stays(codes, code, change, channel):
                if channel[live.JUMPED_BLOCKS] < _CYCLE_BLOCKS:
                    channel[live.JUMPED_BLOCKS] = channel[live.JUMPED_BLOCKS] + 1
                    state[live.HOLD_BLOCKS] = _HOLD_BLOCKS
                else:
                    _condemn(
                        state, live.CHANNEL_RAILED if magnitude(code) > _RAIL else live.CHANNEL_STUCK, number
                    )
            if _is_still(code, channel, state, number):
                still = number
                channel[live.LIVELY_BLOCKS] = 0
            if not _is_lively(code, channel):
                idle += 1
            channel[live.CODE_2] = channel[live.CODE_1]
            channel[live.CODE_1] = code
        channel = moved(channel, live.INPUT_BYTES)
        number += 1

    if still >= 0 and idle == 1 and state[live.HOLD_BLOCKS] == 0 and row[layout.THROUGH] > _LOADED:
        if _is_missed(row, still):
            _condemn(state, live.CHANNEL_STUCK, still)
