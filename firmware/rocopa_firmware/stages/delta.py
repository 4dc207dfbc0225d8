"""Delta filter: each current minus itself one cycle ago, so steady load cancels."""

import micropython
from micropython import const

from .. import layout
from ..helpers.arithmetic import larger, largest_of_balanced, magnitude
from ..helpers.memory import moved, next_row, own_state, settings
from ..viper import ptr32, words

_ENTRY_WORDS = const(layout.OPERATE + 2)  # the start of a row: six currents and two operate currents

_HEAD = words()
_FILLED = words()
_RING = words(layout.MOST_CYCLE_FRAMES * _ENTRY_WORDS)


@micropython.viper
def delta(row: ptr32) -> None:
    # |operate| < 2**16, so the sum of three differences needs 20 bits.
    past = row
    setting = settings(row)
    state = own_state(row)
    frames = setting[layout.BLOCK_FRAMES]
    head = state[_HEAD]
    while frames:
        past = moved(state, head * (4 * _ENTRY_WORDS) + 4 * _RING)
        if state[_FILLED]:
            largest = magnitude(row[0] - past[0])
            for channel in range(1, 6):
                change = row[channel] - past[channel]
                largest = larger(magnitude(change), largest)
            row[layout.DELTA_CURRENT] = largest
            a = row[layout.OPERATE] - past[layout.OPERATE]
            b = row[layout.OPERATE + 1] - past[layout.OPERATE + 1]
            row[layout.DELTA_OPERATE] = largest_of_balanced(a, b, a + b)
        else:
            row[layout.DELTA_CURRENT] = 0
            row[layout.DELTA_OPERATE] = 0
        for word in range(_ENTRY_WORDS):
            past[word] = row[word]
        head += 1
        if head == setting[layout.CYCLE_FRAMES]:
            head = 0
            state[_FILLED] = 1
        row = next_row(row)
        frames -= 1
    state[_HEAD] = head
