"""The latch: the first elements that operate trip the relay, as soon as no input is in doubt."""

import micropython

from .. import layout
from ..elements.phases import faulted_phases
from ..helpers.memory import next_row, own_state, settings
from ..viper import inline, ptr32, words

_OPERATED = words()
_HELD_FRAMES = words()
_TRIPPED_FRAMES = words()  # up to a cycle and one
_PHASES = words()


@inline
def _follow_trip(row: ptr32, state: ptr32, setting: ptr32) -> None:
    if state[_TRIPPED_FRAMES] or not row[layout.SUSPECT]:
        row[layout.TRIP] = state[_OPERATED]
        if state[_TRIPPED_FRAMES] < setting[layout.CYCLE_FRAMES]:
            state[_TRIPPED_FRAMES] = state[_TRIPPED_FRAMES] + 1
        elif not state[_PHASES]:
            phases = faulted_phases(row, setting)
            state[_PHASES] = phases | layout.PHASES_JUDGED
        row[layout.PHASES] = state[_PHASES]
    else:
        state[_HELD_FRAMES] = state[_HELD_FRAMES] + 1


@micropython.viper
def latch(row: ptr32) -> None:
    state = own_state(row)
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    if row[layout.RELEASE // 4]:
        row[layout.RELEASE // 4] = 0
        state[_OPERATED] = 0
        state[_HELD_FRAMES] = 0
        state[_TRIPPED_FRAMES] = 0
        state[_PHASES] = 0
    while frames:
        row[layout.TRIP] = 0
        row[layout.PHASES] = 0
        if row[layout.BROKEN] and not state[_TRIPPED_FRAMES]:
            state[_OPERATED] = 0
        elif row[layout.ELEMENTS] and not state[_OPERATED]:
            state[_OPERATED] = row[layout.ELEMENTS]
            state[_HELD_FRAMES] = 0
            if setting[layout.PUBLISHED]:  # its one element has judged each phase
                state[_PHASES] = row[layout.CHANGING] | layout.PHASES_JUDGED
        if state[_OPERATED]:
            _follow_trip(row, state, setting)
        row[layout.HELD_FRAMES] = state[_HELD_FRAMES]
        row = next_row(row)
        frames -= 1
