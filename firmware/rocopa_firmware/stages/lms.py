"""RoCoPA: a normalised complex LMS filter predicts each phasor from the one before.

Its weight is exp(j * angle per frame). Only the imaginary part is kept, as it does not depend on the real one.
"""

import micropython
from micropython import const

from .. import layout
from ..helpers.memory import next_row, own_state, settings
from ..viper import ptr32, words

_REAL = words(3)
_IMAGINARY = words(3)
_ENVELOPE = words(3)
_SHIFT_Q15 = words(3)  # the weight less its value at line frequency

_LIMIT_Q15 = const(2400)  # 91 Hz
_NOISE_POWER = const(8000)  # (0.35 pu)**2: a smaller step for a small current, whose angle is noisy


@micropython.viper
def lms(row: ptr32) -> None:
    # Scaled phasors are shorter than 1.04 * 2**15, so the powers and the cross product are below 1.1 * 2**30.
    # |weight| <= 4,000 and power < 2**18.2, so their product is below 2**31. The divisor is above 900.
    state = own_state(row)
    setting = settings(row)
    nominal_q15 = setting[layout.NOMINAL_Q15]
    floor = setting[layout.PICKUP] >> 1
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        for phase in range(3):
            if row[layout.ENVELOPE + phase] < floor:
                # Too small to have an angle: it reads as 0 Hz, and the filter waits at line frequency.
                state[_SHIFT_Q15 + phase] = 0
                row[layout.DEVIATION + phase] = (0 - nominal_q15) >> 2
            else:
                excess = (row[layout.ENVELOPE + phase] | state[_ENVELOPE + phase]) >> 15
                if excess >> 4:
                    scale = 12 if excess >> 8 else 8
                else:
                    scale = 4 if excess else 0
                real = row[layout.REAL + phase] >> scale
                imaginary = row[layout.IMAGINARY + phase] >> scale
                real_before = state[_REAL + phase] >> scale
                imaginary_before = state[_IMAGINARY + phase] >> scale
                power_before = (real_before * real_before + imaginary_before * imaginary_before) >> 12
                power = (real * real + imaginary * imaginary) >> 12
                if power_before > power:
                    power = power_before
                power += _NOISE_POWER >> (scale << 1)
                # The step size is 1/8. Half the divisor makes the floored division round to nearest.
                predicted = ((state[_SHIFT_Q15 + phase] + nominal_q15) * power_before) >> 3
                error = imaginary * real_before - real * imaginary_before - predicted
                shift_q15 = ((power >> 1) + error) // power + state[_SHIFT_Q15 + phase]
                if shift_q15 > _LIMIT_Q15:
                    shift_q15 = _LIMIT_Q15
                elif shift_q15 < -_LIMIT_Q15:
                    shift_q15 = -_LIMIT_Q15
                state[_SHIFT_Q15 + phase] = shift_q15
                row[layout.DEVIATION + phase] = shift_q15 >> 2
            state[_REAL + phase] = row[layout.REAL + phase]
            state[_IMAGINARY + phase] = row[layout.IMAGINARY + phase]
            state[_ENVELOPE + phase] = row[layout.ENVELOPE + phase]
        row = next_row(row)
        frames -= 1
