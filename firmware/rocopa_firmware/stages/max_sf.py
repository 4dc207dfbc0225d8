"""Max-SF: the spread of each phase's RoCoPA over a sliding window, and its maximum over the changing phases."""

import micropython

from .. import layout
from ..helpers.arithmetic import larger, magnitude
from ..helpers.counters import step_ring
from ..helpers.memory import moved, next_row, own_state, settings
from ..viper import inline, ptr32, words

_HEAD = words()
_SUM = words(3)
_SQUARES = words(3)
_RING = words(layout.MOST_SF_FRAMES * 3)


@inline
def _changing_level(row: ptr32, setting: ptr32) -> int:
    """A phase is changing above half the pickup and 17/32 of the largest phase."""
    level = row[layout.ENVELOPE]
    for phase in range(1, 3):
        level = larger(row[layout.ENVELOPE + phase], level)
    level += level >> 4
    level = larger(setting[layout.PICKUP], level)
    return level >> 1


@micropython.viper
def max_sf(row: ptr32) -> None:
    # |deviation| <= 600 and the window is at most 72 frames, so window * squares <= 1.87e9 < 2**31.
    # The spread is window * (window - 1) * SF**2, which saves a division and a square root.
    state = own_state(row)
    setting = settings(row)
    window = setting[layout.SF_FRAMES]
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        level = _changing_level(row, setting)
        slot = moved(state, state[_HEAD] * (4 * 3) + 4 * _RING)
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
                largest = larger(spread, largest)
                if magnitude(total) >= setting[layout.SF_SUM_LIMIT]:
                    changing |= layout.OFF_FREQUENCY
        row[layout.CHANGING] = changing
        row[layout.MAX_SF] = largest

        step_ring(state, _HEAD, window)
        row = next_row(row)
        frames -= 1
