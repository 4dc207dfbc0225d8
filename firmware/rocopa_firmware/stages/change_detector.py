"""Published scheme: the delta filter's change detection, which opens one window for each event."""

import micropython
from micropython import const

from .. import layout
from ..viper import ptr32, uint

_BUSY_LEFT = const(0)
_POSITION = const(1)


@micropython.viper
def change_detector(row: ptr32) -> None:
    # POSITION is 1 at the detection and 0 outside a window. Both counters stop at their limits.
    state = ptr32(uint(row) + layout.CHANGE_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        position = state[_POSITION]
        if position:
            position = 0 if position == setting[layout.WINDOW_END] + layout.VERDICT_FRAMES else position + 1
        if row[layout.DELTA_OPERATE] << 6 > setting[layout.PICKUP]:
            if state[_BUSY_LEFT] == 0:
                position = 1
            state[_BUSY_LEFT] = setting[layout.CYCLE_FRAMES]  # a new event needs a quiet cycle before it
        elif state[_BUSY_LEFT]:
            state[_BUSY_LEFT] = state[_BUSY_LEFT] - 1
        state[_POSITION] = position
        row[layout.POSITION] = position
        row[layout.MODE] = 0
        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
