"""All that a relay in service does for each block of samples. It runs in a hard interrupt and allocates nothing."""

from typing import Any

import micropython
from micropython import const

from .. import layout, live
from ..viper import ptr32, uint
from .gather import gather
from .published import published
from .record import record
from .secure import secure
from .supervise import supervise

# After this long without an interrupt, DMA may have gone round the ring: 85 frames of six inputs.
_LONGEST_GAP_US = const(5000)


@micropython.viper
def interrupt(workspace: Any) -> None:
    first_row = ptr32(workspace)
    state = ptr32(uint(first_row) + live.STATE)
    if state[live.FAULT]:
        return
    started_us = ptr32(state[live.CLOCK_AT])[0]
    written = (
        ptr32(state[live.POSITION_AT])[0] * state[live.POSITION_SCALE] + state[live.POSITION_BASE]
    ) >> 1
    unread = (written - state[live.READ_INDEX]) & (live.RING_SAMPLES - 1)
    block_samples = state[live.INPUTS] * live.BLOCK

    # The difference of two readings is right across the clock's wrap.
    if state[live.BLOCKS] and started_us - state[live.LAST_US] > _LONGEST_GAP_US:
        state[live.FAULT] = live.LOST_BLOCK
    if unread > live.RING_SAMPLES // 2 or ptr32(state[live.OVERRUN_AT])[0] & state[live.OVERRUN_MASK]:
        state[live.FAULT] = live.LOST_BLOCK
    elif uint(ptr32(state[live.MUX_PHASE_AT])[0] - state[live.MUX_PHASE_LOW]) > uint(
        state[live.MUX_PHASE_SPAN]
    ):
        state[live.FAULT] = live.MUX_SLIPPED
    state[live.LAST_US] = started_us

    while unread >= block_samples and state[live.FAULT] == 0:
        gather(workspace)
        if first_row[layout.SETTINGS // 4 + layout.PUBLISHED]:
            published(workspace)
        else:
            secure(workspace)
        supervise(workspace)
        row = first_row
        frame = state[live.HISTORY_HEAD]
        frames = 0 if state[live.FAULT] | state[live.HOLD_BLOCKS] | state[live.TRIPPED] else live.BLOCK
        while frames:
            if row[layout.ELEMENTS]:
                ptr32(state[live.TRIP_SET_AT])[0] = state[live.TRIP_MASK]
                state[live.TRIPPED] = row[layout.ELEMENTS]
                state[live.TRIP_PHASES] = row[layout.CHANGING] & 7
                if state[live.FROZEN] == 0:
                    state[live.TRIP_FRAME] = frame
                    state[live.AFTER_LEFT] = live.AFTER_FRAMES
                break
            row = ptr32(uint(row) + layout.ROW_BYTES)
            frame += 1
            frames -= 1
        record(workspace)
        state[live.BLOCKS] = (state[live.BLOCKS] + 1) & live.COUNTER_MASK
        unread -= block_samples

    if state[live.FAULT]:
        ptr32(state[live.HEALTHY_CLEAR_AT])[0] = state[live.HEALTHY_MASK]
    busy_us = ptr32(state[live.CLOCK_AT])[0] - started_us
    state[live.BUSY_US] = (state[live.BUSY_US] + busy_us) & live.COUNTER_MASK
    if busy_us > state[live.WORST_US]:
        state[live.WORST_US] = busy_us
