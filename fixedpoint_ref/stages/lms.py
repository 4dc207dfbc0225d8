"""RoCoPA from a normalised complex LMS filter with a step of 1/8."""

import numpy as np

from ..parameters import Parameters
from ..series import delayed, frames_first
from ..units import Ints

_LIMIT_Q15 = 2400
_NOISE_POWER = 8000


def lms(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    envelope, nominal = signals["envelope"], parameters.nominal_q15
    active = envelope >= parameters.pickup // 2

    # Both phasors are divided by the least power of 16 that brings their envelopes below 2**15.
    size = np.maximum(envelope, delayed(envelope, 1))
    scale = 4 * sum((size >= 2**bits).astype(np.int64) for bits in (15, 19, 23))
    real, imaginary = signals["real"] >> scale, signals["imaginary"] >> scale
    real_before, imaginary_before = (delayed(signals[part], 1) >> scale for part in ("real", "imaginary"))
    power_before = (real_before**2 + imaginary_before**2) // 4096
    divisor = np.maximum((real**2 + imaginary**2) // 4096, power_before) + _NOISE_POWER // 4**scale
    target = imaginary * real_before - real * imaginary_before + divisor // 2

    targets, powers, divisors, actives = map(
        frames_first, (target, power_before, divisor, active.astype(np.int64))
    )
    shifts = np.zeros((len(targets) + 1, targets.shape[1]), dtype=np.int64)
    for frame in np.flatnonzero(actives.any(axis=1)):
        shift = shifts[frame]
        step = (targets[frame] - (shift + nominal) * powers[frame] // 8) // divisors[frame]
        shifts[frame + 1] = np.minimum(np.maximum(shift + step, -_LIMIT_Q15), _LIMIT_Q15) * actives[frame]
    return {"deviation": np.where(active, shifts[1:].T.reshape(envelope.shape), -nominal) // 4}
