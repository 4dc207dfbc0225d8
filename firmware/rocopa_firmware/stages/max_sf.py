"""Max-SF: the spread of each phase's RoCoPA over a sliding window, and its maximum over the changing phases."""

import micropython
from micropython import const

from .. import layout
from ..viper import magnitude, ptr32, uint

_HEAD = const(0)
_SUM = const(1)  # three words, as are the squares
_SQUARES = const(4)
_RING = const(28)  # bytes into the state
_SLOT_BYTES = const(12)


@micropython.viper
def max_sf(row: ptr32) -> None:
    # |deviation| <= 600 and the window is at most 72 frames, so window * squares <= 1.87e9 < 2**31.
    # The spread is window * (window - 1) * SF**2, which saves a division and a square root.
    state = ptr32(uint(row) + layout.MAX_SF_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    window = setting[layout.SF_FRAMES]
    frames = setting[layout.BLOCK_FRAMES]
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

        slot = ptr32(uint(state) + _RING + state[_HEAD] * _SLOT_BYTES)
        changing = 0
        largest = 0
        for phase in range(3):
            leaving = slot[phase]
            slot[phase] = row[layout.DEVIATION + phase]
            step = row[layout.DEVIATION + phase] - leaving
            total = state[_SUM + phase] + step
            state[_SUM + phase] = total
            squares = (row[layout.DEVIATION + phase] + leaving) * step + state[_SQUARES + phase]
            state[_SQUARES + phase] = squares
            spread = squares * window - total * total
            row[layout.SF_SPREAD + phase] = spread
            if row[layout.ENVELOPE + phase] > level:
                changing |= 1 << phase
                if spread > largest:
                    largest = spread
                if magnitude(total) >= setting[layout.SF_SUM_LIMIT]:
                    changing |= layout.OFF_FREQUENCY
        row[layout.CHANGING] = changing
        row[layout.MAX_SF] = largest

        state[_HEAD] = (state[_HEAD] or window) - 1
        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
