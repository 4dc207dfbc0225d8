"""Bring one channel to the relay's frame rate."""

import math

import numpy as np

from fixedpoint_ref.units import FRAME_S, RATE_HZ, Floats

from .timebase import time_from_rate

# The anti-alias filter: flat to 2 kHz, and 70 dB down on whatever would fold below 3.5 kHz.
_CUTOFF_HZ = 3200
_HALF_LENGTH_FRAMES = 8
_KAISER_BETA = 7.0
_BLOCK_SAMPLES = 1 << 16
_OVERLAP_SAMPLES = 32  # a cubic spline forgets its ends by a factor of 3.7 a sample
_WILD_STEP_RATIO = 30


def frame_count(duration_s: float) -> int:
    return math.floor(duration_s / FRAME_S + 1e-3) + 1


def resample(time_s: Floats, values: Floats, frames: int) -> Floats:
    """The values at 0, 128 us, 256 us and so on. `time_s` rises, evenly or not."""
    frame_times = time_from_rate(frames, RATE_HZ)
    if len(time_s) == frames and np.abs(time_s - frame_times).max() < 1e-3 * FRAME_S:
        return values
    fine_step_s = float(np.quantile(np.diff(time_s), 0.05))
    if fine_step_s > 0.99 * FRAME_S:
        return _interpolate(time_s, values, frame_times)
    # The cap keeps a solver's tiniest steps from setting the size of the grid.
    factor = min(math.ceil(FRAME_S / fine_step_s), max(8, 2 * len(time_s) // frames))
    fine = _interpolate(time_s, values, time_from_rate((frames - 1) * factor + 1, RATE_HZ * factor))
    return _decimate(fine, factor)


def _interpolate(time_s: Floats, values: Floats, wanted_s: Floats) -> Floats:
    """A cubic spline: close to band-limited, but it rings for two samples before an edge, not for dozens."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    if len(time_s) == 1:
        return np.full(len(wanted_s), values[0])
    # Skew or a missing value can leave an end uncovered; a cubic is safe for one step beyond it.
    wanted_s = np.clip(wanted_s, 2 * time_s[0] - time_s[1], 2 * time_s[-1] - time_s[-2])
    result = np.empty(len(wanted_s))
    cuts = [0, *np.searchsorted(wanted_s, time_s[_BLOCK_SAMPLES::_BLOCK_SAMPLES]), len(wanted_s)]
    for block, start in enumerate(range(0, len(time_s), _BLOCK_SAMPLES)):
        near = slice(max(start - _OVERLAP_SAMPLES, 0), start + _BLOCK_SAMPLES + _OVERLAP_SAMPLES)
        # A spline overshoots wildly beside the tiny steps that a solver takes at a switching instant.
        growth = np.abs(np.diff(np.log(np.diff(time_s[near]))))
        curve = PchipInterpolator if (growth > math.log(_WILD_STEP_RATIO)).any() else CubicSpline
        part = slice(cuts[block], cuts[block + 1])
        result[part] = curve(time_s[near], values[near])(wanted_s[part])
    return result


def _decimate(fine: Floats, factor: int) -> Floats:
    half = _HALF_LENGTH_FRAMES * factor
    taps = np.sinc(2 * _CUTOFF_HZ / (RATE_HZ * factor) * np.arange(-half, half + 1))
    taps *= np.kaiser(len(taps), _KAISER_BETA)
    # Odd reflection continues both the value and the slope, so the ends have no transient.
    padded = np.pad(fine, half, mode="reflect", reflect_type="odd")
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(taps))[::factor]
    return np.einsum("ij,j->i", windows, taps / taps.sum())
