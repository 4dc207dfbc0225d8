"""Delta filter: each current minus itself one cycle ago, so steady load cancels."""

import micropython
from micropython import const

from .. import layout
from ..viper import magnitude, ptr32, uint

_HEAD = const(0)
_FILLED = const(1)
_RING = const(8)  # bytes into the state
_ENTRY_BYTES = const(32)  # the first eight words of a row: six currents and two operate currents


@micropython.viper
def delta(row: ptr32) -> None:
    # |operate| < 2**16, so the sum of three differences needs 20 bits.
    past = row
    setting = ptr32(uint(row) + layout.SETTINGS)
    state = ptr32(uint(row) + layout.DELTA_STATE)
    frames = setting[layout.BLOCK_FRAMES]
    head = state[_HEAD]
    while frames:
        past = ptr32(uint(state) + _RING + head * _ENTRY_BYTES)
        if state[_FILLED]:
            size = row[0] - past[0]
            largest = magnitude(size)
            for channel in range(1, 6):
                size = row[channel] - past[channel]
                size = magnitude(size)
                if size > largest:
                    largest = size
            row[layout.DELTA_CURRENT] = largest
            a = row[layout.OPERATE] - past[layout.OPERATE]
            b = row[layout.OPERATE + 1] - past[layout.OPERATE + 1]
            c = a + b
            row[layout.DELTA_OPERATE] = (magnitude(a) + magnitude(b) + magnitude(c)) >> 1
        else:
            row[layout.DELTA_CURRENT] = 0
            row[layout.DELTA_OPERATE] = 0
        for word in range(8):
            past[word] = row[word]
        head += 1
        if head == setting[layout.CYCLE_FRAMES]:
            head = 0
            state[_FILLED] = 1
        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
    state[_HEAD] = head
