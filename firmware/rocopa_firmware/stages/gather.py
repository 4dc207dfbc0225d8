"""Moves one block from the DMA ring to the input of the stages."""

import micropython

from .. import layout, live
from ..helpers.memory import moved
from ..viper import ptr16, ptr32, uint


@micropython.viper
def gather(codes: ptr32) -> None:
    ring = ptr16(0)
    workspace = uint(codes)
    state = ptr32(workspace + live.STATE)
    ring = ptr16(state[live.RING_AT])
    inputs = state[live.INPUTS]
    first = state[live.READ_INDEX]
    state[live.READ_INDEX] = (inputs * live.BLOCK + first) & (live.RING_SAMPLES - 1)
    column = ptr32(workspace + live.COLUMNS)
    left = inputs
    while left:
        if column[0] >= 0:
            codes = ptr32(workspace + layout.CODES + column[0])
            at = first
            codes[0] = ring[at & (live.RING_SAMPLES - 1)] & 4095
            at += inputs
            codes[6] = ring[at & (live.RING_SAMPLES - 1)] & 4095
            at += inputs
            codes[12] = ring[at & (live.RING_SAMPLES - 1)] & 4095
            at += inputs
            codes[18] = ring[at & (live.RING_SAMPLES - 1)] & 4095
        column = moved(column, 4)
        first += 1
        left -= 1
