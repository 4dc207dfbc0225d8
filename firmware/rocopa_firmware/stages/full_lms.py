"""Published scheme, eq. 10 to 14: the complex LMS filter with a variable step.

Its input is the previous measurement, and both samples are divided by the larger one's amplitude.
"""

import micropython
from micropython import const

from .. import layout
from ..viper import magnitude, ptr32, uint

_REAL = const(0)  # the previous sample
_IMAGINARY = const(1)
_AMPLITUDE = const(2)
_WEIGHT_REAL = const(3)  # less one, in Q28
_WEIGHT_IMAGINARY = const(4)
_ERROR_REAL = const(5)  # Q12
_ERROR_IMAGINARY = const(6)
_MEMORY_REAL = const(7)  # the error's autocorrelation r, in Q24
_MEMORY_IMAGINARY = const(8)
_STEP = const(9)  # Q24
_PHASE_BYTES = const(40)

_LEAST_STEP = const(1678)  # 0.0001
_MOST_STEP = const(3019899)  # 0.18
_LEAST_AMPLITUDE = const(2048)  # 0.125 pu
_MOST_WEIGHT = const(1 << 26)  # a quarter: 900 Hz and more


@micropython.viper
def full_lms(row: ptr32) -> None:
    # Normalised samples are Q14 and shorter than 1.08. The weight is within 0.36 of 1, so the error is below 2.6.
    # Then a gradient is below 2.8 * 2**28, and r below 6.8 * 2**24. The step is split to keep its product in 31 bits.
    state = ptr32(uint(row) + layout.FULL_LMS_STATE)
    setting = ptr32(uint(row) + layout.SETTINGS)
    first = setting[layout.WINDOW_START] - layout.LMS_LEAD + 2
    last = setting[layout.WINDOW_END] + 1
    start = uint(row)
    column = uint(row)
    phases = 3
    while phases:
        row = ptr32(column)
        shared = ptr32(start)
        frames = setting[layout.BLOCK_FRAMES]
        while frames:
            if (
                shared[layout.POSITION] - first | last - shared[layout.POSITION]
            ) >> 31:  # outside first to last
                state[_WEIGHT_REAL] = 0
                state[_WEIGHT_IMAGINARY] = 0
                state[_ERROR_REAL] = 0
                state[_ERROR_IMAGINARY] = 0
                state[_MEMORY_REAL] = 0
                state[_MEMORY_IMAGINARY] = 0
                state[_STEP] = _LEAST_STEP
            else:
                size = (
                    row[layout.AMPLITUDE] if row[layout.AMPLITUDE] > state[_AMPLITUDE] else state[_AMPLITUDE]
                )
                gain = (1 << 28) // ((size if size > _LEAST_AMPLITUDE else _LEAST_AMPLITUDE) >> 6)
                input_real = (state[_REAL] * gain + 8192) >> 14
                input_imaginary = (state[_IMAGINARY] * gain + 8192) >> 14
                weight_real = (state[_WEIGHT_REAL] + 2048) >> 12
                weight_imaginary = (state[_WEIGHT_IMAGINARY] + 2048) >> 12
                turned = (input_real * weight_real - input_imaginary * weight_imaginary) >> 2
                error_real = ((row[layout.OPERATE] - state[_REAL]) * gain - turned + 8192) >> 14
                turned = (input_real * weight_imaginary + input_imaginary * weight_real) >> 2
                error_imaginary = ((row[layout.IMAGINARY] - state[_IMAGINARY]) * gain - turned + 8192) >> 14

                high = state[_STEP] >> 11
                low = state[_STEP] & 2047
                gradient = (error_real * input_real + error_imaginary * input_imaginary + 2048) >> 12
                weight = ((gradient * high) >> 1) + ((gradient * low + 2048) >> 12) + state[_WEIGHT_REAL]
                if magnitude(weight) >= _MOST_WEIGHT:
                    weight = (weight >> 31) ^ _MOST_WEIGHT
                state[_WEIGHT_REAL] = weight
                gradient = (error_imaginary * input_real - error_real * input_imaginary + 2048) >> 12
                weight = ((gradient * high) >> 1) + ((gradient * low + 2048) >> 12) + state[_WEIGHT_IMAGINARY]
                if magnitude(weight) >= _MOST_WEIGHT:
                    weight = (weight >> 31) ^ _MOST_WEIGHT
                state[_WEIGHT_IMAGINARY] = weight

                # r moves 1 % towards e(k) e*(k - 1); the step fades by 3 % and gains 0.01 |r|**2.
                error_real >>= 2
                error_imaginary >>= 2
                product = error_real * state[_ERROR_REAL] + error_imaginary * state[_ERROR_IMAGINARY]
                state[_MEMORY_REAL] = ((((product - state[_MEMORY_REAL]) >> 8) * 655) >> 8) + state[
                    _MEMORY_REAL
                ]
                product = error_imaginary * state[_ERROR_REAL] - error_real * state[_ERROR_IMAGINARY]
                product -= state[_MEMORY_IMAGINARY]
                state[_MEMORY_IMAGINARY] = (((product >> 8) * 655) >> 8) + state[_MEMORY_IMAGINARY]
                state[_ERROR_REAL] = error_real
                state[_ERROR_IMAGINARY] = error_imaginary
                high = state[_MEMORY_REAL] >> 13
                low = state[_MEMORY_IMAGINARY] >> 13
                step = (
                    ((((high * high + low * low) >> 4) * 41) >> 6)
                    - ((state[_STEP] * 492) >> 14)
                    + state[_STEP]
                )
                if step < _LEAST_STEP:
                    step = _LEAST_STEP
                state[_STEP] = step if step < _MOST_STEP else _MOST_STEP
            row[layout.WEIGHT_REAL] = state[_WEIGHT_REAL]
            row[layout.WEIGHT_IMAGINARY] = state[_WEIGHT_IMAGINARY]
            row[layout.STEP] = state[_STEP]
            state[_REAL] = row[layout.OPERATE]
            state[_IMAGINARY] = row[layout.IMAGINARY]
            state[_AMPLITUDE] = row[layout.AMPLITUDE]
            shared = ptr32(uint(shared) + layout.ROW_BYTES)
            row = ptr32(uint(row) + layout.ROW_BYTES)
            frames -= 1
        state = ptr32(uint(state) + _PHASE_BYTES)
        column += 4
        phases -= 1
