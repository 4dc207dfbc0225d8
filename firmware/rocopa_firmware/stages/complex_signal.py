"""Complex signal: the operate current as a rotating phasor, with its DC offset removed.

A tick is about an eighteenth of a cycle. The current is summed over one tick, then differenced over two.
That difference and its value a tick earlier give the real part by their sum and the imaginary by their gap.
"""

import micropython
from micropython import const

from .. import layout
from ..helpers.arithmetic import length
from ..helpers.counters import fading_mean, step_ring
from ..helpers.memory import moved, next_row, own_state, settings
from ..viper import offsets, ptr32, words

# A slot of the ring holds what was written one tick ago.
_OPERATE, _SUM_1, _SUM_2, _RISE, _SLOT_WORDS = offsets(3, 3, 3, 3)

_HEAD = words()
_SUM = words(3)
_AMPLITUDE = words(3)
_RING = words(layout.MOST_TICK_FRAMES * _SLOT_WORDS)

_AMPLITUDE_BITS = const(6)  # the envelope is quick but noisy, so pickup is judged on its mean over about 8 ms


@micropython.viper
def complex_signal(row: ptr32) -> None:
    # |operate| < 43,700 and a tick is at most 10 frames, so |rise +- rise_before| < 1.75e6.
    # Times a gain of at most 1,000 that is below 2**31, and the envelope is below 2**27.
    slot = row
    state = own_state(row)
    setting = settings(row)
    real_gain_q6 = setting[layout.REAL_GAIN_Q6]
    imaginary_gain_q4 = setting[layout.IMAGINARY_GAIN_Q4]
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        slot = moved(state, state[_HEAD] * (4 * _SLOT_WORDS) + 4 * _RING)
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

            envelope = length(row[layout.REAL + phase], row[layout.IMAGINARY + phase])
            row[layout.ENVELOPE + phase] = envelope
            row[layout.AMPLITUDE + phase] = fading_mean(envelope, state, _AMPLITUDE + phase, _AMPLITUDE_BITS)

        step_ring(state, _HEAD, setting[layout.TICK_FRAMES])
        row = next_row(row)
        frames -= 1
