"""Recognises a relay's filtered event report: currents that have passed a one-cycle cosine filter.

That filter removes the offset and the harmonics by which inrush is told from a fault. What it leaves is a sinusoid
wherever its size is steady, and its integral never gains an offset. A raw current manages both only where a resistive
fault starts near the voltage's peak: but then it jumps, and afterwards its size stays as it is.
"""

import re
from typing import Any, Literal

import numpy as np

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import RATE_HZ, Floats
from rocopa.recordings import Reading
from rocopa.recordings.balance import in_pu

_MOST_SAMPLES_PER_CYCLE = 66  # relays filter at no more
_LEAST_CHANGE_PU = 0.05
_NOISE_PU = 0.01
# These are shares of a current's size, or of its largest change.
_MOST_IMPURITY = 0.04
_MOST_INTEGRAL_OFFSET = 1.5
_LEAST_DRIFT, _LEAST_FADING = 0.004, 0.015  # in a cycle
_MOST_KINK = 0.6
Certainty = Literal["no", "likely", "certain"]


def _cycle_means(values: Any, cycle: float) -> Any:
    """Over the cycle that starts at each frame."""
    totals, whole = np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1), int(cycle)
    return (totals[:, whole:-1] - totals[:, : -whole - 1] + (cycle - whole) * values[:, whole:]) / cycle


def _is_pure(currents: Floats, phasors: Any, changes: Floats, cycle: float) -> bool:
    impurity = np.sqrt(np.maximum(_cycle_means(currents**2, cycle) - abs(phasors) ** 2 / 2, 0))
    n = round(cycle)
    changing = np.maximum(
        np.pad(changes, ((0, 0), (n, 0)), "edge"), np.pad(changes, ((0, 0), (0, n)), "edge")
    )
    allowed = 1.5 * changing + _MOST_IMPURITY * abs(phasors).max(axis=1, keepdims=True) + _NOISE_PU
    integral = _cycle_means(np.cumsum(currents, axis=1), cycle) * 2 * np.pi / cycle
    steady_integral = np.ptp(integral, axis=1) < _MOST_INTEGRAL_OFFSET * changes.max(axis=1) + 5 * _NOISE_PU
    return bool((impurity < allowed).all() and steady_integral.all())


def _jumps(current: Floats, change: float, cycle: float) -> bool:
    stride = round(cycle / 16)
    angle = 2 * np.pi * stride / cycle
    bend = current[2 * stride :] - 2 * np.cos(angle) * current[stride:-stride] + current[: -2 * stride]
    return bool(abs(bend).max() > _MOST_KINK * change * np.sin(angle))


def is_filtered(reading: Reading, settings: Settings) -> Certainty:
    recording, cycle = reading.recording, RATE_HZ / settings.frequency_hz
    if re.search(r"(?i)(?<![a-z-])filtered", recording.title):
        return "certain"
    currents, n = in_pu(reading.currents_a, settings), round(cycle)
    too_fast = recording.samples / recording.duration_s > _MOST_SAMPLES_PER_CYCLE * settings.frequency_hz
    if too_fast or currents.shape[1] < 4 * n:
        return "no"
    phasors = 2 * _cycle_means(currents * np.exp(-2j * np.pi / cycle * np.arange(currents.shape[1])), cycle)
    changes, growth = abs(phasors[:, n:] - phasors[:, :-n]), abs(phasors[:, n:]) - abs(phasors[:, :-n])
    events = changes - changes.min(axis=1, keepdims=True)  # off nominal frequency, a steady phasor turns
    largest, onset = np.unravel_index(events.argmax(), events.shape)
    change = changes[largest].max()
    if events.max() < _LEAST_CHANGE_PU or not _is_pure(currents, phasors, changes, cycle):
        return "no"
    later = growth[largest, onset + 3 * n // 2 :] / change
    if len(later) > n and np.median(later[: 4 * n]) < -_LEAST_FADING and np.mean(later[: 4 * n] < 0) > 0.9:
        return "certain"
    drifts = len(later) > n and np.quantile(abs(later[: 8 * n]), 0.3) > _LEAST_DRIFT
    return "likely" if drifts or not _jumps(currents[largest], change, cycle) else "no"
