"""Published scheme, eq. 10 to 14. All windows advance together, one sample a pass."""

import numpy as np

from ..parameters import Parameters
from ..series import delayed
from ..units import LMS_LEAD, Ints

_STEP_Q24 = (round(0.0001 * 2**24), round(0.18 * 2**24))


def _rounded(values: Ints, bits: int) -> Ints:
    return (values + 2 ** (bits - 1)) // 2**bits


def _times(one: Ints, other: Ints, conjugate: bool = False) -> Ints:
    """The complex product of numbers whose first axis holds the real and the imaginary part."""
    real, imaginary = other[0], -other[1] if conjugate else other[1]
    return np.array([one[0] * real - one[1] * imaginary, one[1] * real + one[0] * imaginary])


def full_lms(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    position = signals["position"]
    samples = np.array([signals["operate"], signals["imaginary"]]).transpose(
        0, 1, 3, 2
    )  # part, record, frame, phase
    sizes = np.maximum(signals["amplitude"], delayed(signals["amplitude"], 1)).transpose(0, 2, 1)
    weights, steps = np.zeros_like(samples), np.full_like(sizes, _STEP_Q24[0])

    wanted = parameters.window_start - LMS_LEAD + 2
    records, frames = np.nonzero(position == wanted)
    weight, last_error, memory = np.zeros((3, 2, len(records), 3), dtype=np.int64)
    step = np.full((len(records), 3), _STEP_Q24[0])
    while len(records) and wanted <= parameters.window_end + 1:
        now, before = samples[:, records, frames], samples[:, records, frames - 1]
        gain = 2**28 // (np.maximum(sizes[records, frames], 2048) // 64)
        unit_before = _rounded(before * gain, 14)
        error = _rounded((now - before) * gain - _times(unit_before, _rounded(weight, 12)) // 4, 14)
        gradient = _rounded(_times(error, unit_before, conjugate=True), 12)
        weight = weight + gradient * (step // 2048) // 2 + _rounded(gradient * (step % 2048), 12)
        weight = np.clip(weight, -(2**26) - 1, 2**26)
        memory = memory + (_times(error // 4, last_error, conjugate=True) - memory) // 256 * 655 // 256
        last_error = error // 4
        step = np.clip(
            step - step * 492 // 2**14 + ((memory // 2**13) ** 2).sum(axis=0) // 16 * 41 // 64, *_STEP_Q24
        )
        weights[:, records, frames], steps[records, frames] = weight, step

        wanted += 1
        going = position[records, np.minimum(frames + 1, position.shape[1] - 1)] == wanted
        records, frames, step = records[going], frames[going] + 1, step[going]
        weight, last_error, memory = weight[:, going], last_error[:, going], memory[:, going]
    real, imaginary = weights.transpose(0, 1, 3, 2)
    return {"weight_real": real, "weight_imaginary": imaginary, "step": steps.transpose(0, 2, 1)}
