"""Complex signal: the operate current as a rotating phasor, with its DC offset removed.

A tick is about an eighteenth of a cycle. The current is summed over one tick, then differenced over two.
That difference and its value a tick earlier give the real part by their sum and the imaginary by their gap.
"""

import micropython
from micropython import const

from .. import layout
from ..viper import magnitude, ptr32, uint

_SUM = const(0)
_HEAD = const(1)
_AMPLITUDE = const(2)
_RING = const(12)  # bytes into a phase's state
_PHASE_BYTES = const(_RING + 10 * 16)

# A slot of the ring holds what was written one tick ago.
_OPERATE = const(0)
_SUM_1 = const(1)
_SUM_2 = const(2)
_RISE = const(3)


@micropython.viper
def complex_signal(row: ptr32) -> None:
    # |operate| < 43,700 and a tick is at most 10 frames, so |rise +- rise_before| < 1.75e6.
    # Times a gain of at most 1,000 that is below 2**31, and the envelope is below 2**27.
    slot = row
    state = ptr32(uint(row) + layout.COMPLEX_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    real_gain_q6 = setting[layout.REAL_GAIN_Q6]
    imaginary_gain_q4 = setting[layout.IMAGINARY_GAIN_Q4]
    column = uint(row)
    phases = 3
    while phases:
        row = ptr32(column)
        total = state[_SUM]
        head = state[_HEAD]
        slot = ptr32(uint(state) + _RING + (head << 4))
        frames = setting[layout.BLOCK_FRAMES]
        while frames:
            total = row[layout.OPERATE] - slot[_OPERATE] + total
            rise = total - slot[_SUM_2]
            real = ((slot[_RISE] + rise) * real_gain_q6) >> 6
            imaginary = ((slot[_RISE] - rise) * imaginary_gain_q4) >> 4
            slot[_OPERATE] = row[layout.OPERATE]
            row[layout.CENTRE] = slot[_SUM_1] + slot[_SUM_2]  # the current, as late as the phasor
            slot[_SUM_2] = slot[_SUM_1]
            slot[_SUM_1] = total
            slot[_RISE] = rise
            row[layout.SMOOTH] = total
            row[layout.REAL] = real
            row[layout.IMAGINARY] = imaginary

            # max(a, 7a/8 + b/2) is within 3 % of the length of (a, b), where a >= b.
            larger = magnitude(real)
            smaller = magnitude(imaginary)
            if smaller > larger:
                larger = smaller
                smaller = magnitude(real)
            extra = (smaller >> 1) - (larger >> 3)
            if extra > 0:
                larger += extra
            row[layout.ENVELOPE] = larger
            # The envelope is quick but noisy, so pickup is judged on its mean over about 8 ms.
            larger = ((larger - state[_AMPLITUDE]) >> 6) + state[_AMPLITUDE]
            state[_AMPLITUDE] = larger
            row[layout.AMPLITUDE] = larger

            if head:
                head -= 1
                slot = ptr32(uint(slot) - 16)
            else:
                head = setting[layout.TICK_FRAMES] - 1
                slot = ptr32(uint(slot) + (head << 4))
            row = ptr32(uint(row) + layout.ROW_BYTES)
            frames -= 1
        state[_SUM] = total
        state[_HEAD] = head
        state = ptr32(uint(state) + _PHASE_BYTES)
        column += 4
        phases -= 1
