"""The operate current as a phasor without DC."""

from ..parameters import Parameters
from ..series import delayed, fading_mean, length, window_sum
from ..units import Ints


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
        "amplitude": fading_mean(envelope, 64),
    }
