"""Complex signal: the operate current as a rotating phasor, with its DC offset removed.

A tick is about an eighteenth of a cycle. The current is summed over one tick, then differenced over two.
That difference and its value a tick earlier give the real part by their sum and the imaginary by their gap.
"""

import micropython
from micropython import const

from .. import layout
from ..viper import magnitude, ptr32, uint

_HEAD = const(0)
_SUM = const(1)  # three words, as is each name below
_AMPLITUDE = const(4)
_RING = const(28)  # bytes into the state

# A slot of the ring holds what was written one tick ago.
_OPERATE = const(0)
_SUM_1 = const(3)
_SUM_2 = const(6)
_RISE = const(9)
_SLOT_BYTES = const(48)


@micropython.viper
def complex_signal(row: ptr32) -> None:
    # |operate| < 43,700 and a tick is at most 10 frames, so |rise +- rise_before| < 1.75e6.
    # Times a gain of at most 1,000 that is below 2**31, and the envelope is below 2**27.
    slot = row
    state = ptr32(uint(row) + layout.COMPLEX_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    real_gain_q6 = setting[layout.REAL_GAIN_Q6]
    imaginary_gain_q4 = setting[layout.IMAGINARY_GAIN_Q4]
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        slot = ptr32(uint(state) + _RING + state[_HEAD] * _SLOT_BYTES)
        for phase in range(3):
            total = row[layout.OPERATE + phase] - slot[_OPERATE + phase] + state[_SUM + phase]
            state[_SUM + phase] = total
            row[layout.SMOOTH + phase] = total
            rise = total - slot[_SUM_2 + phase]
            row[layout.REAL + phase] = ((slot[_RISE + phase] + rise) * real_gain_q6) >> 6
            row[layout.IMAGINARY + phase] = ((slot[_RISE + phase] - rise) * imaginary_gain_q4) >> 4
            # The current, as late as the phasor.
            row[layout.CENTRE + phase] = slot[_SUM_1 + phase] + slot[_SUM_2 + phase]
            slot[_OPERATE + phase] = row[layout.OPERATE + phase]
            slot[_SUM_2 + phase] = slot[_SUM_1 + phase]
            slot[_SUM_1 + phase] = total
            slot[_RISE + phase] = rise

            # max(a, 7a/8 + b/2) is within 3 % of the length of (a, b), where a >= b.
            larger = magnitude(row[layout.REAL + phase])
            smaller = magnitude(row[layout.IMAGINARY + phase])
            if smaller > larger:
                larger = smaller
                smaller = magnitude(row[layout.REAL + phase])
            extra = (smaller >> 1) - (larger >> 3)
            if extra > 0:
                larger += extra
            row[layout.ENVELOPE + phase] = larger
            # The envelope is quick but noisy, so pickup is judged on its mean over about 8 ms.
            mean = state[_AMPLITUDE + phase]
            row[layout.AMPLITUDE + phase] = ((larger - mean) >> 6) + mean
            state[_AMPLITUDE + phase] = row[layout.AMPLITUDE + phase]

        state[_HEAD] = (state[_HEAD] or setting[layout.TICK_FRAMES]) - 1
        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
