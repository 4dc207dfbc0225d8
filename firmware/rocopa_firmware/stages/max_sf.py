"""Max-SF: the spread of each phase's RoCoPA over a sliding window, and its maximum over the changing phases."""

import micropython
from micropython import const

from .. import layout
from ..viper import magnitude, ptr32, uint

_HEAD = const(0)
_PHASES = const(4)  # bytes into the state

_SUM = const(0)
_SQUARES = const(1)
_RING = const(2)
_PHASE_BYTES = const(4 * (_RING + 72))


@micropython.viper
def max_sf(row: ptr32) -> None:
    # |deviation| <= 600 and the window is at most 72 frames, so window * squares <= 1.87e9 < 2**31.
    # The spread is window * (window - 1) * SF**2, which saves a division and a square root.
    phase = row
    state = ptr32(uint(row) + layout.MAX_SF_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    window = setting[layout.SF_FRAMES]
    frames = setting[layout.BLOCK_FRAMES]
    head = state[_HEAD]
    while frames:
        # A phase is changing above half the pickup and 17/32 of the largest phase.
        level = row[layout.ENVELOPE]
        if row[layout.ENVELOPE + 1] > level:
            level = row[layout.ENVELOPE + 1]
        if row[layout.ENVELOPE + 2] > level:
            level = row[layout.ENVELOPE + 2]
        level += level >> 4
        if setting[layout.PICKUP] > level:
            level = setting[layout.PICKUP]
        level >>= 1

        phase = ptr32(uint(state) + _PHASES)
        oldest = head + _RING
        changing = 0
        largest = 0
        bit = 1
        while bit & 7:
            leaving = phase[oldest]
            phase[oldest] = row[layout.DEVIATION]
            step = row[layout.DEVIATION] - leaving
            total = phase[_SUM] + step
            phase[_SUM] = total
            phase[_SQUARES] = (row[layout.DEVIATION] + leaving) * step + phase[_SQUARES]
            spread = phase[_SQUARES] * window - total * total
            row[layout.SF_SPREAD] = spread
            if row[layout.ENVELOPE] > level:
                changing |= bit
                if spread > largest:
                    largest = spread
                if magnitude(total) >= setting[layout.SF_SUM_LIMIT]:
                    changing |= layout.OFF_FREQUENCY
            phase = ptr32(uint(phase) + _PHASE_BYTES)
            row = ptr32(uint(row) + 4)
            bit <<= 1
        row[layout.CHANGING - 3] = changing
        row[layout.MAX_SF - 3] = largest

        head += 1
        if head == window:
            head = 0
        row = ptr32(uint(row) + (layout.ROW_BYTES - 12))
        frames -= 1
    state[_HEAD] = head
