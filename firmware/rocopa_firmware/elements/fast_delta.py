"""Fast delta: a large, sudden change of operate current. No inrush can start in a second of quiet load."""

from micropython import const

from .. import effects, layout
from ..helpers.counters import count_down, lasted
from ..viper import inline, ptr32, words
from .levels import INSTANT_FRAMES, under

_RUN = words()
_DISTURBED_RUN = words()
_UNQUIET_LEFT = words()
_WINDOW_LEFT = words()

_DISTURBANCE = const(38)  # 0.15 pu, above an eighth of the restraint
_DISTURBED_FRAMES = const(3)
_SHOWS_A_SAG = const(64)  # 0.25 pu of load; a sag that passed unseen could end in an inrush
_QUIET_FRAMES = const(7812)
_ONSET_TICKS = const(
    2
)  # a step of voltage saturates the limbs in turn, so its current cannot be large this soon


@inline
def _track_window(row: ptr32, state: ptr32, setting: ptr32) -> None:
    """It opens at the first disturbance after the quiet."""
    count_down(state, _WINDOW_LEFT)
    disturbed = lasted(
        (row[layout.RESTRAINT] >> 3) + _DISTURBANCE < row[layout.DELTA_CURRENT],
        state,
        _DISTURBED_RUN,
        _DISTURBED_FRAMES,
    )
    if disturbed and not state[_UNQUIET_LEFT]:
        state[_WINDOW_LEFT] = setting[layout.SWING_FRAMES]
    if row[layout.STARTING]:
        state[_UNQUIET_LEFT] = 0 if setting[layout.START_QUIET] else _QUIET_FRAMES
    elif (
        disturbed
        or under(row, effects.UNLOADED)
        or row[layout.THROUGH_PEAK] - (row[layout.FUNDAMENTAL] >> 6) <= _SHOWS_A_SAG
    ):
        state[_UNQUIET_LEFT] = _QUIET_FRAMES
    else:
        count_down(state, _UNQUIET_LEFT)


@inline
def fast_delta(row: ptr32, state: ptr32, setting: ptr32) -> int:
    _track_window(row, state, setting)
    change = 0
    if state[_WINDOW_LEFT]:
        change = row[layout.DELTA_OPERATE]
        row[layout.MODE] = layout.FAST_WINDOW
        if setting[layout.TICK_FRAMES] * _ONSET_TICKS + state[_WINDOW_LEFT] > setting[layout.SWING_FRAMES]:
            change += change >> 1  # so two thirds of the level will do
            row[layout.MODE] = layout.FAST_WINDOW | layout.ONSET
    return lasted(
        change > setting[layout.FAST_DELTA_LEVEL] and not under(row, effects.BLOCKS_FAST_DELTA),
        state,
        _RUN,
        INSTANT_FRAMES,
    )
