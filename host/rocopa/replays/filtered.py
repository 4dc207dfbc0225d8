"""Recognises a relay's filtered event report: currents that have passed a one-cycle cosine filter.

That filter removes the offset and the harmonics by which inrush is told from a fault. After a sudden change it leaves a
pure sinusoid, whose integral has no offset either. A raw current manages both only where a resistive fault starts at
the voltage's peak: but then it jumps, and it does not fade.
"""

import re
from typing import Literal

import numpy as np

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import RATE_HZ, Floats
from rocopa.recordings import Reading
from rocopa.recordings.balance import in_pu

_MOST_SAMPLES_PER_CYCLE = 66  # relays filter at no more
_LEAST_CHANGE_PU = 0.1
_MOST_IMPURITY = 0.06
_MOST_INTEGRAL_OFFSET = 0.3
_LEAST_FADING = 0.015  # a cycle
_MOST_KINK = 0.6
Certainty = Literal["no", "likely", "certain"]


def _sinusoid(values: Floats, angle: Floats) -> tuple[complex, float]:
    """Its phasor, and the rms of all else, offset included."""
    basis = np.stack([np.cos(angle), np.sin(angle)], axis=1)
    weights = np.linalg.lstsq(basis, values, rcond=None)[0]
    return complex(*weights), float(np.sqrt(np.mean((values - basis @ weights) ** 2)))


def _judge(current: Floats, onset: int, cycle: float) -> Certainty:
    """One current, from a cycle before its change to four after."""
    n = round(cycle)
    angle = 2 * np.pi / cycle * np.arange(5 * n, dtype=float)
    current = current[onset - n : onset + 4 * n]
    before = _sinusoid(current[:n], angle[:n])[0]
    change = current - before.real * np.cos(angle) - before.imag * np.sin(angle)
    (second, impurity), (third, _) = (
        _sinusoid(change[k * n : (k + 1) * n], angle[k * n : (k + 1) * n]) for k in (3, 4)
    )
    size = max(abs(second), 1e-9)
    integral_offset = abs(np.cumsum(change)[3 * n : 4 * n].mean()) * 2 * np.pi / cycle
    if (
        impurity > _MOST_IMPURITY * size
        or integral_offset > _MOST_INTEGRAL_OFFSET * size
        or abs(third) > 1.1 * size
    ):
        return "no"
    if abs(third) < (1 - _LEAST_FADING) * size:
        return "certain"
    stride = n // 16
    bend = change[2 * stride :] - 2 * np.cos(angle[stride]) * change[stride:-stride] + change[: -2 * stride]
    return "likely" if abs(bend).max() < _MOST_KINK * size * np.sin(angle[stride]) else "no"


def is_filtered(reading: Reading, settings: Settings) -> Certainty:
    recording, cycle = reading.recording, RATE_HZ / settings.frequency_hz
    if re.search(r"(?i)(?<![a-z-])filtered", recording.title):
        return "certain"
    if recording.samples / recording.duration_s > _MOST_SAMPLES_PER_CYCLE * settings.frequency_hz:
        return "no"
    currents, n = in_pu(reading.currents_a, settings), round(cycle)
    changes = abs(currents[:, n:] - currents[:, :-n])
    if not changes.size or changes.max() < _LEAST_CHANGE_PU:
        return "no"
    onset = n + int(np.argmax(changes.max(axis=0) > 0.1 * changes.max())) - n // 8
    if onset < n or onset + 4 * n > currents.shape[1]:
        return "no"
    sizes = changes[:, onset - n : onset + n].max(axis=1)
    found = {_judge(current, onset, cycle) for current in currents[sizes > 0.3 * sizes.max()]}
    return "no" if "no" in found else "certain" if "certain" in found else "likely"
