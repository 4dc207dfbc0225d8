"""What the elements of the lull share: the lowest that the largest envelope has been for over a cycle."""

from micropython import const

from .. import layout
from ..helpers.counters import fading_mean
from ..viper import inline, ptr32, words

FLOOR = words(2)  # since the last cycle began; then since this one began
MEAN_FLOOR = words(
    2
)  # of the envelope's mean, which bridges the null where a pulse cancels the fault's phasor
_MEAN = words()

LARGEST = const(40960)  # 2.5 pu; the other elements cover what is larger
_MEAN_BITS = const(3)  # 1 ms


@inline
def _lower(row: ptr32, state: ptr32, floor: int, value: int) -> None:
    if not row[layout.CYCLE_FRAME]:
        state[floor] = state[floor + 1]
        state[floor + 1] = value
    if value <= state[floor + 1]:
        state[floor + 1] = value
        if value < state[floor]:
            state[floor] = value


@inline
def track_floors(row: ptr32, envelope: int, state: ptr32) -> None:
    _lower(row, state, FLOOR, envelope)
    _lower(row, state, MEAN_FLOOR, fading_mean(envelope, state, _MEAN, _MEAN_BITS))
