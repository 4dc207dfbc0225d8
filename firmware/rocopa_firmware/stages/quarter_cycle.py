"""Published scheme, eq. 6: the complex signal is the current, plus j times itself a quarter cycle ago."""

import micropython
from micropython import const

from .. import layout
from ..viper import magnitude, ptr32, uint

_HEAD = const(0)
_RING = const(4)  # bytes into the state


@micropython.viper
def quarter_cycle(row: ptr32) -> None:
    # |operate| < 43,700, so the amplitude is below 2**22.
    past = row
    state = ptr32(uint(row) + layout.QUARTER_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        past = ptr32(uint(state) + _RING + state[_HEAD] * 12)
        phases = 3
        while phases:
            row[layout.IMAGINARY] = past[0]
            larger = magnitude(row[layout.OPERATE])
            smaller = magnitude(past[0])
            past[0] = row[layout.OPERATE]
            if smaller > larger:
                larger = smaller
                smaller = magnitude(row[layout.OPERATE])
            extra = (smaller >> 1) - (larger >> 3)
            row[layout.AMPLITUDE] = (larger + extra if extra > 0 else larger) << 6
            past = ptr32(uint(past) + 4)
            row = ptr32(uint(row) + 4)
            phases -= 1
        head = state[_HEAD] + 1
        state[_HEAD] = 0 if head == (setting[layout.CYCLE_FRAMES] + 2) >> 2 else head
        row = ptr32(uint(row) + (layout.ROW_BYTES - 12))
        frames -= 1
