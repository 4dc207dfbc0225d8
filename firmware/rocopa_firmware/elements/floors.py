"""What the elements of the lull share: the lowest that the largest envelope has been for over a cycle."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import larger
from ..helpers.counters import fading_mean
from ..viper import inline, ptr32, words
from .levels import leaking_load

FLOOR = words(2)  # since the last cycle began; then since this one began
MEAN_FLOOR = words(
    2
)  # of the envelope's mean, which bridges the null where a pulse cancels the fault's phasor
LEAK = (
    words()
)  # load leaks through a CT that the inrush's DC has saturated, and looks like a fault of its size
PICKUP = words()  # above that leak
_MEAN = words()
_CYCLE_LEFT = words()

LARGEST = const(40960)  # 2.5 pu; the other elements cover what is larger
_MEAN_BITS = const(3)  # 1 ms
_LEAK_SLOPES = const(4)
_OUT_OF_REACH = const(1 << 28)


@inline
def _begin_cycle(state: ptr32, floor: int) -> None:
    state[floor] = state[floor + 1]
    state[floor + 1] = _OUT_OF_REACH


@inline
def _lower(state: ptr32, floor: int, value: int) -> None:
    if value < state[floor + 1]:
        state[floor + 1] = value
        if value < state[floor]:
            state[floor] = value


@inline
def track_floors(row: ptr32, envelope: int, state: ptr32, setting: ptr32) -> None:
    if state[_CYCLE_LEFT]:
        state[_CYCLE_LEFT] = state[_CYCLE_LEFT] - 1
    else:
        state[_CYCLE_LEFT] = setting[layout.CYCLE_FRAMES] - 1
        _begin_cycle(state, FLOOR)
        _begin_cycle(state, MEAN_FLOOR)
    _lower(state, FLOOR, envelope)
    _lower(state, MEAN_FLOOR, fading_mean(envelope, state, _MEAN, _MEAN_BITS))
    state[LEAK] = leaking_load(row, setting, _LEAK_SLOPES)
    state[PICKUP] = larger(setting[layout.PICKUP], state[LEAK])
