"""The modified hyperbolic S-transform (Behvandi et al., 2020, eq. 5 to 9). Time is in lengths of the data window."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fixedpoint_ref.units import Floats

_POINTS, _REACH = (
    512,
    8,
)  # for each length of the data window, and lengths to each side, in the window's spectrum


@dataclass(frozen=True)
class Window:
    """The paper gives none of these."""

    regulation: float  # g
    backward: float = 1.5  # gamma a
    forward: float = 0.5  # gamma b
    curvature: float = 0.1  # lambda

    def __call__(self, lag: Floats, frequency: float) -> Floats:
        """Eq. 7 at tau - t = `lag`."""
        a, b = self.backward, self.forward
        shifted = lag - abs(a - b) * self.curvature / np.sqrt(4 * a * b)
        hyperbola = ((a + b) * shifted + (a - b) * np.hypot(shifted, self.curvature)) / (2 * a * b)
        sharpness = abs(frequency * self.regulation)
        return 2 * np.sqrt(sharpness / (2 * np.pi)) / (a + b) * np.exp(-sharpness * hyperbola**2 / 2)


@functools.cache
def _window_spectra(window: Window, samples: int) -> NDArray[np.complex128]:
    """W(m, n): a row for each frequency n from 1, and a column for each offset m in FFT order."""
    lag = np.arange(-_REACH * _POINTS, _REACH * _POINTS, dtype=float) / _POINTS
    offsets = np.rint(np.fft.fftfreq(samples, 1 / samples)).astype(int)
    periodic = [window(lag, n).reshape(-1, _POINTS).sum(axis=0) for n in range(1, samples // 2)]
    return np.fft.fft(periodic)[:, offsets] / _POINTS


def s_transform(signal: Floats, window: Window) -> NDArray[np.complex128]:
    """For N samples on the last axis, N/2 rows of frequency from DC up, and N columns of time."""
    samples = signal.shape[-1]
    spectrum = np.fft.fft(signal)
    shifted = spectrum[..., (np.arange(1, samples // 2)[:, None] + np.arange(samples)) % samples]
    mean = np.broadcast_to(signal.mean(axis=-1)[..., None, None], (*signal.shape[:-1], 1, samples))
    return np.concatenate([mean, np.fft.ifft(shifted * _window_spectra(window, samples))], axis=-2)
