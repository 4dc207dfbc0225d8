"""Published scheme, eq. 16 and 17: SF over the window, its maximum over the changing phases, and the verdict."""

import micropython
from micropython import const

from .. import layout
from ..viper import ptr32, uint

_SUM = const(0)
_SQUARES = const(1)
_PEAK = const(2)
_PHASE_BYTES = const(12)


@micropython.viper
def window_sf(row: ptr32) -> None:
    # frequency <= 3,172 and the window holds at most 181 frames, so the squares stay below 1.83e9.
    # The spread is (frames - 1) * SF**2. The square of the sum would overflow, so it is divided in two parts.
    phase = row
    state = ptr32(uint(row) + layout.WINDOW_SF_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    count = setting[layout.WINDOW_END] - setting[layout.WINDOW_START] + 1
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        sample = row[layout.POSITION] - 1
        early = sample < setting[layout.WINDOW_START]
        inside = sample <= setting[layout.WINDOW_END]
        phase = state
        column = row
        phases = 3
        while phases:
            if early:
                phase[_SUM] = 0
                phase[_SQUARES] = 0
                phase[_PEAK] = 0
            elif inside:
                frequency = column[layout.FREQUENCY]
                phase[_SUM] = phase[_SUM] + frequency
                phase[_SQUARES] = frequency * frequency + phase[_SQUARES]
                if column[layout.AMPLITUDE] > phase[_PEAK]:
                    phase[_PEAK] = column[layout.AMPLITUDE]
            column[layout.SF_SPREAD] = 0
            column = ptr32(uint(column) + 4)
            phase = ptr32(uint(phase) + _PHASE_BYTES)
            phases -= 1

        elements = 0
        changing = 0
        largest = 0
        if sample >= setting[layout.WINDOW_END]:
            level = state[_PEAK] if state[_PEAK] > state[_PEAK + 3] else state[_PEAK + 3]
            if state[_PEAK + 6] > level:
                level = state[_PEAK + 6]
            phase = state
            column = row
            bit = 1
            while bit & 7:
                total = phase[_SUM]
                mean = total // count
                spread = phase[_SQUARES] - mean * total - ((total - mean * count) * total) // count
                column[layout.SF_SPREAD] = spread
                if phase[_PEAK] * 5 >= level * 3:
                    changing |= bit
                    if spread > largest:
                        largest = spread
                column = ptr32(uint(column) + 4)
                phase = ptr32(uint(phase) + _PHASE_BYTES)
                bit <<= 1
            # With no current in the window, as after a spike, there is nothing to judge.
            if largest < setting[layout.SF_LIMIT] and level > setting[layout.PICKUP]:
                elements = layout.ROCOPA
        row[layout.CHANGING] = changing
        row[layout.MAX_SF] = largest
        row[layout.ELEMENTS] = elements
        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
