"""The spread of RoCoPA over a sliding window, and its maximum over the changing phases."""

import numpy as np

from ..parameters import Parameters
from ..series import magnitude, phase_bits, window_sum
from ..units import DEVIATION_HZ, FREQUENCY_HZ, OFF_FREQUENCY, Floats, Ints


def max_sf(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    deviation, envelope, window = signals["deviation"], signals["envelope"], parameters.sf_frames
    total = window_sum(deviation, window)
    spread = window * window_sum(deviation**2, window) - total**2
    changing = envelope > np.maximum(17 * envelope.max(axis=1, keepdims=True) // 32, parameters.pickup // 2)
    off_frequency = (changing & (magnitude(total) >= parameters.sf_sum_limit)).any(axis=1)
    return {
        "sf_spread": spread,
        "changing": phase_bits(changing) + OFF_FREQUENCY * off_frequency,
        "max_sf": (spread * changing).max(axis=1),
    }


def spread_to_hz(spread: Ints | int, parameters: Parameters) -> Floats:
    """SF, the standard deviation of RoCoPA."""
    if parameters.published:
        return np.sqrt(np.divide(spread, parameters.window_end - parameters.window_start)) * FREQUENCY_HZ
    window = parameters.sf_frames
    return np.sqrt(np.divide(spread, window * (window - 1))) * DEVIATION_HZ
