"""Published scheme, eq. 10 to 14: the complex LMS filter with a variable step.

Its input is the previous measurement, and both samples are divided by the larger one's amplitude.
"""

import micropython
from micropython import const

from .. import layout
from ..helpers.arithmetic import larger, magnitude, negative
from ..helpers.memory import moved, next_row, own_state, settings
from ..viper import inline, offsets, ptr32, uint, words

# Each phase keeps the previous sample, its weight less one in Q28, its error in Q12, and in Q24 the error's
# autocorrelation r and the step.
(
    _REAL,
    _IMAGINARY,
    _AMPLITUDE,
    _WEIGHT_REAL,
    _WEIGHT_IMAGINARY,
    _ERROR_REAL,
    _ERROR_IMAGINARY,
    _MEMORY_REAL,
    _MEMORY_IMAGINARY,
    _STEP,
    _PHASE_WORDS,
) = offsets(1, 1, 1, 1, 1, 1, 1, 1, 1, 1)
_PHASES = words(3 * _PHASE_WORDS)

_LEAST_STEP = const(1678)  # 0.0001
_MOST_STEP = const(3019899)  # 0.18
_LEAST_AMPLITUDE = const(2048)  # 0.125 pu
_MOST_WEIGHT = const(1 << 26)  # a quarter: 900 Hz and more
_MEMORY_RATE_Q16 = const(655)  # 0.01
_STEP_GAIN_Q12 = const(41)  # 0.01
_STEP_FADE_Q14 = const(492)  # 0.03


@inline
def _move_weight(state: ptr32, part: int, gradient: int, high: int, low: int) -> None:
    weight = ((gradient * high) >> 1) + ((gradient * low + 2048) >> 12) + state[part]
    if magnitude(weight) >= _MOST_WEIGHT:
        weight = (weight >> 31) ^ _MOST_WEIGHT
    state[part] = weight


@inline
def _adapt_step(state: ptr32, real: int, imaginary: int) -> None:
    """r moves towards e(k) e*(k - 1); the step fades, and gains a share of |r|**2."""
    gap = real * state[_ERROR_REAL] + imaginary * state[_ERROR_IMAGINARY] - state[_MEMORY_REAL]
    state[_MEMORY_REAL] = (((gap >> 8) * _MEMORY_RATE_Q16) >> 8) + state[_MEMORY_REAL]
    gap = imaginary * state[_ERROR_REAL] - real * state[_ERROR_IMAGINARY] - state[_MEMORY_IMAGINARY]
    state[_MEMORY_IMAGINARY] = (((gap >> 8) * _MEMORY_RATE_Q16) >> 8) + state[_MEMORY_IMAGINARY]
    state[_ERROR_REAL] = real
    state[_ERROR_IMAGINARY] = imaginary
    r_real = state[_MEMORY_REAL] >> 13
    r_imaginary = state[_MEMORY_IMAGINARY] >> 13
    gained = (((r_real * r_real + r_imaginary * r_imaginary) >> 4) * _STEP_GAIN_Q12) >> 6
    step = gained - ((state[_STEP] * _STEP_FADE_Q14) >> 14) + state[_STEP]
    step = larger(_LEAST_STEP, step)
    state[_STEP] = step if step < _MOST_STEP else _MOST_STEP


@inline
def _adapt(row: ptr32, state: ptr32) -> None:
    # Normalised samples are Q14 and shorter than 1.08. The weight is within 0.36 of 1, so the error is below 2.6.
    # Then a gradient is below 2.8 * 2**28, and r below 6.8 * 2**24. The step is split to keep its product in 31 bits.
    size = larger(row[layout.AMPLITUDE], state[_AMPLITUDE])
    size = larger(_LEAST_AMPLITUDE, size)
    gain = (1 << 28) // (size >> 6)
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
    _move_weight(state, _WEIGHT_REAL, gradient, high, low)
    gradient = (error_imaginary * input_real - error_real * input_imaginary + 2048) >> 12
    _move_weight(state, _WEIGHT_IMAGINARY, gradient, high, low)
    _adapt_step(state, error_real >> 2, error_imaginary >> 2)


@micropython.viper
def full_lms(row: ptr32) -> None:
    state = moved(own_state(row), 4 * _PHASES)
    setting = settings(row)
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
            if negative(shared[layout.POSITION] - first | last - shared[layout.POSITION]):
                for word in range(_WEIGHT_REAL, _STEP):
                    state[word] = 0
                state[_STEP] = _LEAST_STEP
            else:
                _adapt(row, state)
            row[layout.WEIGHT_REAL] = state[_WEIGHT_REAL]
            row[layout.WEIGHT_IMAGINARY] = state[_WEIGHT_IMAGINARY]
            row[layout.STEP] = state[_STEP]
            state[_REAL] = row[layout.OPERATE]
            state[_IMAGINARY] = row[layout.IMAGINARY]
            state[_AMPLITUDE] = row[layout.AMPLITUDE]
            shared = next_row(shared)
            row = next_row(row)
            frames -= 1
        state = moved(state, 4 * _PHASE_WORDS)
        column += 4
        phases -= 1
