"""Published scheme, eq. 16 and 17."""

import numpy as np

from ..parameters import Parameters
from ..series import phase_bits
from ..units import ELEMENTS, Ints


def window_sf(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    position, samples = signals["position"], np.arange(parameters.window_start, parameters.window_end + 1)
    records, frames = np.nonzero(position > parameters.window_end)
    window = (frames - position[records, frames] + 1)[:, None] + samples
    frequency, amplitude = (signals[name][records[:, None], :, window] for name in ("frequency", "amplitude"))
    spread, peak = np.zeros((2, *signals["frequency"].shape), dtype=np.int64)
    spread[records, :, frames] = (frequency**2).sum(axis=1) - frequency.sum(axis=1) ** 2 // len(samples)
    peak[records, :, frames] = amplitude.max(axis=1)
    changing = (position > parameters.window_end)[:, None] & (5 * peak >= 3 * peak.max(axis=1, keepdims=True))
    max_sf = (spread * changing).max(axis=1)
    steady = (max_sf < parameters.sf_limit) & (peak.max(axis=1) > parameters.pickup)
    return {
        "sf_spread": spread,
        "changing": phase_bits(changing),
        "max_sf": max_sf,
        "elements": np.where(steady, ELEMENTS["rocopa"], 0),
    }
