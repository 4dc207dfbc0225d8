"""External-fault detector, and the window in which the fast delta element may trip."""

import micropython
from micropython import const

from .. import layout
from ..viper import ptr32, uint

_THROUGH_RUN = const(0)
_SECURE_LEFT = const(1)
_DISTURBED_RUN = const(2)
_UNLOADED_RUN = const(3)
_UNQUIET_LEFT = const(layout.UNQUIET_LEFT)
_WINDOW_LEFT = const(5)

_CONFIRM_FRAMES = const(8)  # a CT takes longer than this to saturate
_DISTURBANCE = const(38)  # 0.15 pu
_LOADED = const(64)  # 0.25 pu more than any operate current, so that an inrush is no load
_HEAVY = const(640)  # 2.5 pu
_UNLOADED_FRAMES = const(40)


@micropython.viper
def external(row: ptr32) -> None:
    # Every counter stops at its limit; the largest term is 4 * delta_operate, 20 bits.
    state = ptr32(uint(row) + layout.EXTERNAL_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        change = row[layout.DELTA_CURRENT]
        mode = 0

        # A change that passes through the transformer, leaving little in the zone, is a fault outside it.
        # So is a heavy current that keeps passing, which the delta filter forgets after a cycle.
        # A change far below the restraint is none: an internal earth fault sends that much zero sequence through.
        if (
            change > setting[layout.EXTERNAL_LEVEL]
            and row[layout.DELTA_OPERATE] << 2 < change
            and row[layout.RESTRAINT] >> 2 < change
        ) or (row[layout.THROUGH] > _HEAVY and row[layout.OPERATE_PEAK] << 2 < row[layout.THROUGH]):
            if state[_THROUGH_RUN] == _CONFIRM_FRAMES - 1:
                state[_SECURE_LEFT] = setting[layout.SECURE_FRAMES]
            else:
                state[_THROUGH_RUN] = state[_THROUGH_RUN] + 1
        else:
            state[_THROUGH_RUN] = 0
        if state[_SECURE_LEFT]:
            state[_SECURE_LEFT] = state[_SECURE_LEFT] - 1
            mode = layout.SECURE

        # No inrush can start in a transformer that has been loaded and undisturbed for a second.
        if (row[layout.RESTRAINT] >> 3) + _DISTURBANCE < change:
            if state[_DISTURBED_RUN] == 2:
                if state[_UNQUIET_LEFT] == 0:
                    state[_WINDOW_LEFT] = setting[layout.SWING_FRAMES]
                state[_UNQUIET_LEFT] = layout.QUIET_FRAMES
            else:
                state[_DISTURBED_RUN] = state[_DISTURBED_RUN] + 1
        else:
            state[_DISTURBED_RUN] = 0
        if row[layout.THROUGH] - row[layout.OPERATE_PEAK] > _LOADED:
            state[_UNLOADED_RUN] = 0
        elif state[_UNLOADED_RUN] == _UNLOADED_FRAMES:
            state[_UNQUIET_LEFT] = layout.QUIET_FRAMES
        else:
            state[_UNLOADED_RUN] = state[_UNLOADED_RUN] + 1
        if state[_UNQUIET_LEFT]:
            state[_UNQUIET_LEFT] = state[_UNQUIET_LEFT] - 1
        if state[_WINDOW_LEFT]:
            state[_WINDOW_LEFT] = state[_WINDOW_LEFT] - 1
            mode |= layout.FAST_WINDOW
            # A step of voltage saturates the limbs in turn, so its current cannot be large this soon.
            if (setting[layout.TICK_FRAMES] << 1) + state[_WINDOW_LEFT] >= setting[layout.SWING_FRAMES]:
                mode |= layout.ONSET

        row[layout.MODE] = mode
        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
