"""Curvature: finds a weak fault between the pulses of an inrush.

There a healthy transformer draws nothing, and a saturated CT adds only a tail that flattens towards zero.
A fault's current leaves no flat spot, and in the quietest part of the cycle it arches back towards zero.
"""

import micropython
from micropython import const

from .. import layout
from ..viper import ptr32, uint

_ARCH_RUN = const(0)
_ARCH_PHASE = const(1)
_CYCLE_LEFT = const(2)
_LOWEST = const(3)  # envelope of this cycle so far
_FLOOR = const(4)  # and of the last cycle too

_LARGEST = const(40960)  # 2.5 pu; the other elements cover what is larger


@micropython.viper
def curvature(row: ptr32) -> None:
    # Every counter stops at its limit; the largest term is three times the envelope, 29 bits.
    state = ptr32(uint(row) + layout.CURVATURE_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        phase = row
        if row[layout.ENVELOPE + 1] > row[layout.ENVELOPE]:
            phase = ptr32(uint(row) + 4)
        if row[layout.ENVELOPE + 2] > phase[layout.ENVELOPE]:
            phase = ptr32(uint(row) + 8)
        envelope = phase[layout.ENVELOPE]
        if state[_CYCLE_LEFT]:
            state[_CYCLE_LEFT] = state[_CYCLE_LEFT] - 1
            if envelope < state[_LOWEST]:
                state[_LOWEST] = envelope
        else:
            state[_CYCLE_LEFT] = setting[layout.CYCLE_FRAMES] - 1
            state[_FLOOR] = state[_LOWEST]
            state[_LOWEST] = envelope
        if envelope < state[_FLOOR]:
            state[_FLOOR] = envelope

        level = (row[layout.THROUGH] * setting[layout.SLOPE_Q10]) >> 2
        if setting[layout.PICKUP] > level:
            level = setting[layout.PICKUP]
        which = int(uint(phase) - uint(row))
        if which != state[_ARCH_PHASE]:
            state[_ARCH_PHASE] = which
            state[_ARCH_RUN] = 0

        # The imaginary part is minus the second derivative, so a sinusoid gives it the sign of the current.
        row[layout.CURVED] = 0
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
            row[layout.CURVED] = layout.CURVATURE

        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
