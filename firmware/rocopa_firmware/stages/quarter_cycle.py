"""Published scheme, eq. 6: the complex signal is the current, plus j times itself a quarter cycle ago."""

import micropython

from .. import layout
from ..helpers.arithmetic import length
from ..helpers.memory import moved, own_state, settings
from ..viper import ptr32, words

_HEAD = words()
_RING = words(3 * (layout.MOST_CYCLE_FRAMES + 2 >> 2))


@micropython.viper
def quarter_cycle(row: ptr32) -> None:
    # |operate| < 43,700, so the amplitude is below 2**22.
    past = row
    state = own_state(row)
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        past = moved(state, state[_HEAD] * (4 * 3) + 4 * _RING)
        phases = 3
        while phases:
            row[layout.IMAGINARY] = past[0]
            size = length(row[layout.OPERATE], past[0])
            row[layout.AMPLITUDE] = size << 6
            past[0] = row[layout.OPERATE]
            past = moved(past, 4)
            row = moved(row, 4)
            phases -= 1
        head = state[_HEAD] + 1
        state[_HEAD] = 0 if head == (setting[layout.CYCLE_FRAMES] + 2) >> 2 else head
        row = moved(row, layout.ROW_BYTES - 12)
        frames -= 1
