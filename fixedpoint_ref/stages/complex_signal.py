"""The operate current as a phasor without DC."""

import numpy as np

from ..parameters import Parameters
from ..series import delayed, frames_first, length, window_sum
from ..units import Ints


def _fading_mean(envelope: Ints) -> Ints:
    means = frames_first(envelope)
    mean = np.zeros_like(means[0])
    for now in means:
        now[:] = mean = (63 * mean + now) // 64
    return means.T.reshape(envelope.shape)


def complex_signal(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    tick = parameters.tick_frames
    smooth = window_sum(signals["operate"], tick)
    rise = smooth - delayed(smooth, 2 * tick)
    before = delayed(rise, tick)
    real = (before + rise) * parameters.real_gain_q6 // 64
    imaginary = (before - rise) * parameters.imaginary_gain_q4 // 16
    envelope = length(real, imaginary)
    return {
        "smooth": smooth,
        "centre": delayed(smooth, tick) + delayed(smooth, 2 * tick),
        "real": real,
        "imaginary": imaginary,
        "envelope": envelope,
        "amplitude": _fading_mean(envelope),
    }
