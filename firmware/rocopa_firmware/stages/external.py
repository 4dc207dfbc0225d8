"""External-fault detector, and the window in which the fast delta element may trip."""

import micropython
from micropython import const

from .. import layout
from ..helpers.counters import count_down, lasted
from ..helpers.memory import next_row, own_state, settings
from ..viper import inline, ptr32, words

_THROUGH_RUN = words()
_SECURE_LEFT = words()
_DISTURBED_RUN = words()
_UNLOADED_RUN = words()
_UNQUIET_LEFT = words()
_WINDOW_LEFT = words()
_BEGUN = words()

_CONFIRM_FRAMES = const(8)  # a CT takes longer than this to saturate
_HEAVY = const(640)  # 2.5 pu
_DISTURBANCE = const(38)  # 0.15 pu, above an eighth of the restraint
_DISTURBED_FRAMES = const(3)
_LOADED = const(64)  # 0.25 pu more than any operate current, so that an inrush is no load
_UNLOADED_FRAMES = const(41)
_QUIET_FRAMES = const(7812)
_ONSET_TICKS = const(
    2
)  # a step of voltage saturates the limbs in turn, so its current cannot be large this soon


@inline
def _passes_through(row: ptr32, change: int, setting: ptr32) -> int:
    """A change that passes through the transformer, leaving under a quarter in the zone, is a fault outside it."""
    return (
        change > setting[layout.EXTERNAL_LEVEL]
        and row[layout.DELTA_OPERATE] << 2 < change
        # An internal earth fault sends zero sequence through, but far less than its restraint.
        and row[layout.RESTRAINT] >> 2 < change
    ) or (
        # The delta filter forgets a heavy current after a cycle.
        row[layout.THROUGH] > _HEAVY and row[layout.OPERATE_PEAK] << 2 < row[layout.THROUGH]
    )


@inline
def _open_fast_window(row: ptr32, change: int, state: ptr32, setting: ptr32) -> None:
    """No inrush can start in a transformer that has been loaded and undisturbed for a second."""
    if lasted((row[layout.RESTRAINT] >> 3) + _DISTURBANCE < change, state, _DISTURBED_RUN, _DISTURBED_FRAMES):
        if not state[_UNQUIET_LEFT]:
            state[_WINDOW_LEFT] = setting[layout.SWING_FRAMES]
        state[_UNQUIET_LEFT] = _QUIET_FRAMES
    if lasted(
        row[layout.THROUGH] - row[layout.OPERATE_PEAK] <= _LOADED, state, _UNLOADED_RUN, _UNLOADED_FRAMES
    ):
        state[_UNQUIET_LEFT] = _QUIET_FRAMES
    count_down(state, _UNQUIET_LEFT)


@micropython.viper
def external(row: ptr32) -> None:
    # The largest term is 4 * delta_operate, 20 bits.
    state = own_state(row)
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    if not state[_BEGUN]:
        state[_BEGUN] = 1
        state[_UNQUIET_LEFT] = 0 if setting[layout.START_QUIET] else _QUIET_FRAMES
    while frames:
        change = row[layout.DELTA_CURRENT]
        if lasted(_passes_through(row, change, setting), state, _THROUGH_RUN, _CONFIRM_FRAMES):
            state[_SECURE_LEFT] = setting[layout.SECURE_FRAMES]
        mode = 0
        if state[_SECURE_LEFT]:
            state[_SECURE_LEFT] = state[_SECURE_LEFT] - 1
            mode = layout.SECURE
        _open_fast_window(row, change, state, setting)
        if state[_WINDOW_LEFT]:
            state[_WINDOW_LEFT] = state[_WINDOW_LEFT] - 1
            mode |= layout.FAST_WINDOW
            if (
                setting[layout.TICK_FRAMES] * _ONSET_TICKS + state[_WINDOW_LEFT]
                >= setting[layout.SWING_FRAMES]
            ):
                mode |= layout.ONSET
        row[layout.MODE] = mode
        row = next_row(row)
        frames -= 1
