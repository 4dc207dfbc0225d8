"""The curvature and plateau elements: they find a weak fault in the lull between the pulses of an inrush.

There a healthy transformer draws nothing, and a saturated CT adds only a tail that flattens towards zero.
A fault's current leaves no flat spot. Near its peak it arches back towards zero, and near its zero
crossing, where there is no arch to see, its envelope stays level.
"""

import micropython
from micropython import const

from .. import layout
from ..viper import magnitude, ptr32, uint

_ARCH_RUN = const(0)
_ARCH_PHASE = const(1)
_CYCLE_LEFT = const(2)
_LOWEST = const(3)  # envelope of this cycle so far
_FLOOR = const(4)  # and of the last cycle too
_MEAN = const(5)  # over 1 ms, which bridges the null where a pulse cancels the fault's phasor
_LOWEST_MEAN = const(6)
_MEAN_FLOOR = const(7)
_ANCHOR = const(8)  # the envelope at the start of a level stretch
_LEVEL_LEFT = const(9)
_GAP_LEFT = const(10)
_RECURRING_LEFT = const(11)

_LARGEST = const(40960)  # 2.5 pu; the other elements cover what is larger


@micropython.viper
def lull(row: ptr32) -> None:
    # Every counter stops at its limit; the largest term is the envelope times a tick, below 1.3e9.
    state = ptr32(uint(row) + layout.LULL_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        phase = row
        if row[layout.ENVELOPE + 1] > row[layout.ENVELOPE]:
            phase = ptr32(uint(row) + 4)
        if row[layout.ENVELOPE + 2] > phase[layout.ENVELOPE]:
            phase = ptr32(uint(row) + 8)
        envelope = phase[layout.ENVELOPE]
        mean = ((envelope - state[_MEAN]) >> 3) + state[_MEAN]
        state[_MEAN] = mean
        if state[_CYCLE_LEFT]:
            state[_CYCLE_LEFT] = state[_CYCLE_LEFT] - 1
        else:
            state[_CYCLE_LEFT] = setting[layout.CYCLE_FRAMES] - 1
            state[_FLOOR] = state[_LOWEST]
            state[_MEAN_FLOOR] = state[_LOWEST_MEAN]
            state[_LOWEST] = 1 << 28
            state[_LOWEST_MEAN] = 1 << 28
        if envelope < state[_LOWEST]:
            state[_LOWEST] = envelope
            if envelope < state[_FLOOR]:
                state[_FLOOR] = envelope
        if mean < state[_LOWEST_MEAN]:
            state[_LOWEST_MEAN] = mean
            if mean < state[_MEAN_FLOOR]:
                state[_MEAN_FLOOR] = mean

        # Load leaks through a CT that the inrush's DC has saturated, and looks like a fault of its size.
        leak = (row[layout.THROUGH] * setting[layout.SLOPE_Q10]) >> 2
        level = setting[layout.PICKUP]
        if leak > level:
            level = leak
        which = int(uint(phase) - uint(row))
        if which != state[_ARCH_PHASE]:
            state[_ARCH_PHASE] = which
            state[_ARCH_RUN] = 0

        # The imaginary part is minus the second derivative, so a sinusoid gives it the sign of the current.
        row[layout.LULL] = 0
        if (
            state[_FLOOR] <= level
            or (phase[layout.CENTRE] >> 31) ^ phase[layout.IMAGINARY] <= level
            or (state[_FLOOR] * 3) >> 1 < envelope
            or envelope > _LARGEST
        ):
            state[_ARCH_RUN] = 0
        elif state[_ARCH_RUN] + 1 < setting[layout.CURVED_FRAMES]:
            state[_ARCH_RUN] = state[_ARCH_RUN] + 1
        else:
            row[layout.LULL] = layout.CURVATURE

        tick = setting[layout.TICK_FRAMES]
        step = envelope - state[_ANCHOR]
        if magnitude(step) > state[_ANCHOR] >> 2:
            state[_ANCHOR] = envelope
            state[_LEVEL_LEFT] = tick * 3 - 1
        if state[_GAP_LEFT]:
            state[_GAP_LEFT] = state[_GAP_LEFT] - 1
            if state[_RECURRING_LEFT]:
                state[_RECURRING_LEFT] = state[_RECURRING_LEFT] - 1
        else:
            state[_RECURRING_LEFT] = setting[layout.CYCLE_FRAMES] * 3 - 1
        # In a sinusoid the current equals the imaginary part. In a pulse or a tail an offset parts them.
        offset = (phase[layout.CENTRE] << 5) - phase[layout.IMAGINARY] * tick
        if (
            state[_MEAN_FLOOR] <= level
            or state[_MEAN_FLOOR] <= leak << 1
            or state[_MEAN_FLOOR] << 1 < envelope
            or envelope > _LARGEST
            or row[layout.MODE] & layout.SECURE
            or magnitude(offset) >= envelope * tick
        ):
            state[_LEVEL_LEFT] = tick * 3 - 1
        elif state[_LEVEL_LEFT]:
            state[_LEVEL_LEFT] = state[_LEVEL_LEFT] - 1
        else:
            state[_GAP_LEFT] = setting[layout.CYCLE_FRAMES] << 1
            row[layout.LULL] = row[layout.LULL] | layout.LEVEL_STRETCH
            if not state[_RECURRING_LEFT]:
                row[layout.LULL] = row[layout.LULL] | layout.PLATEAU

        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
