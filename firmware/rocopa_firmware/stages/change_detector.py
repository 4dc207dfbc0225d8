"""Published scheme: the delta filter's change detection, which opens one window for each event."""

import micropython

from .. import layout
from ..helpers.counters import count_down
from ..helpers.memory import next_row, own_state, settings
from ..viper import ptr32, words

_BUSY_LEFT = words()
_POSITION = words()


@micropython.viper
def change_detector(row: ptr32) -> None:
    # POSITION is 1 at the detection and 0 outside a window. Both counters stop at their limits.
    state = own_state(row)
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        position = state[_POSITION]
        if position:
            position = 0 if position == setting[layout.WINDOW_END] + layout.VERDICT_FRAMES else position + 1
        if row[layout.DELTA_OPERATE] << 6 > setting[layout.PICKUP]:
            if state[_BUSY_LEFT] == 0:
                position = 1
            state[_BUSY_LEFT] = setting[layout.CYCLE_FRAMES]  # a new event needs a quiet cycle before it
        else:
            count_down(state, _BUSY_LEFT)
        state[_POSITION] = position
        row[layout.POSITION] = position
        row[layout.MODE] = 0
        row = next_row(row)
        frames -= 1
