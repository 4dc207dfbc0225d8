"""Published scheme, eq. 16 and 17: SF over the window, its maximum over the changing phases, and the verdict."""

import micropython
from micropython import const

from .. import layout
from ..helpers.arithmetic import larger
from ..helpers.memory import next_row, own_state, settings
from ..viper import inline, ptr32, words

_SUM = words(3)
_SQUARES = words(3)
_PEAK = words(3)

_CHANGING_FIFTHS = const(3)  # of the largest phase


@inline
def _verdict(row: ptr32, state: ptr32, setting: ptr32) -> None:
    # The spread is (frames - 1) * SF**2. The square of the sum would overflow, so it is divided in two parts.
    count = setting[layout.WINDOW_END] - setting[layout.WINDOW_START] + 1
    level = larger(state[_PEAK], state[_PEAK + 1])
    level = larger(state[_PEAK + 2], level)
    changing = 0
    largest = 0
    for phase in range(3):
        total = state[_SUM + phase]
        mean = total // count
        spread = state[_SQUARES + phase] - mean * total - ((total - mean * count) * total) // count
        row[layout.SF_SPREAD + phase] = spread
        if state[_PEAK + phase] * 5 >= level * _CHANGING_FIFTHS:
            changing |= 1 << phase
            largest = larger(spread, largest)
    row[layout.CHANGING] = changing
    row[layout.MAX_SF] = largest
    # With no current in the window, as after a spike, there is nothing to judge.
    if largest < setting[layout.SF_LIMIT] and level > setting[layout.PICKUP]:
        row[layout.ELEMENTS] = layout.ROCOPA


@micropython.viper
def window_sf(row: ptr32) -> None:
    # frequency <= 3,172 and the window holds at most 181 frames, so the squares stay below 1.83e9.
    state = own_state(row)
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        sample = row[layout.POSITION] - 1
        if sample < setting[layout.WINDOW_START]:
            for phase in range(3):
                state[_SUM + phase] = 0
                state[_SQUARES + phase] = 0
                state[_PEAK + phase] = 0
        elif sample <= setting[layout.WINDOW_END]:
            for phase in range(3):
                frequency = row[layout.FREQUENCY + phase]
                state[_SUM + phase] = state[_SUM + phase] + frequency
                state[_SQUARES + phase] = frequency * frequency + state[_SQUARES + phase]
                state[_PEAK + phase] = larger(row[layout.AMPLITUDE + phase], state[_PEAK + phase])
        row[layout.ELEMENTS] = 0
        if sample >= setting[layout.WINDOW_END]:
            _verdict(row, state, setting)
        else:
            for phase in range(3):
                row[layout.SF_SPREAD + phase] = 0
            row[layout.CHANGING] = 0
            row[layout.MAX_SF] = 0
        row = next_row(row)
        frames -= 1
