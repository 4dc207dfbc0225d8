"""Test vectors of a few cycles, which between them raise every element, guard and alarm."""

import numpy as np

from fixedpoint_ref.units import Floats
from rocopa.conformance.waves import Waves

_LONG_FRAMES = 12_000  # outlasts the one-second timers
SLOW_FRAMES = {
    "distorted fault": 1200,
    "flashovers": 1300,
    "over-fluxing": 1300,
    "DC under load": 1000,
    "failing CT": 1800,
}


def event_frames(kind: str, random: np.random.Generator) -> int:
    return {
        "long external fault": _LONG_FRAMES,
        "heavy fault": 480,
        "fault under inrush": 1100,
        "wide inrush": 2600,
        "reclosing": 1750,
        **SLOW_FRAMES,
    }.get(kind, int(random.integers(600, 1500)))


def _slow_event_pu(
    kind: str, hv: Floats, through: Floats, since_s: Floats, random: np.random.Generator
) -> Floats:
    """What is added to the load, for the conditions, elements and alarms that judge the phasors."""
    added, phase = np.zeros_like(through), random.integers(3)
    if kind == "distorted fault":
        added[phase] = random.uniform(0.7, 1.2) * (np.sin(hv[phase]) + 0.1 * np.sin(5 * hv[phase]))
    elif kind == "flashovers":
        added[phase] = random.uniform(1, 3) * np.sin(hv[phase]) * (since_s % 0.035 < 0.009)
    elif kind == "over-fluxing":
        knee, rise_s = random.uniform(0.5, 0.85), random.choice([0.001, 0.02, 0.05])
        pulses = (np.sin(hv) - np.clip(np.sin(hv), -knee, knee)) / (1 - knee)
        added[:3] = random.uniform(0.5, 1.2) * pulses * np.minimum(since_s / rise_s, 1)
    elif kind == "failing CT":
        added += random.uniform(3, 5) * through
        added[phase] += (since_s > 0.005) * random.uniform(1, 2) * (np.sin(hv[phase]) + (since_s < 0.05))
    else:
        added += through[:, :1] * random.uniform(0.3, 0.8)
        added[phase] += (since_s > 0.06) * (0.5 * np.sin(hv[phase]) + 0.1)
    return added


def event_pu(kind: str, waves: Waves, random: np.random.Generator) -> Floats:
    time_s, angle, hv, through = waves.time_s, waves.angle, waves.hv, waves.through
    frames, settings = len(time_s), waves.settings
    currents = random.uniform(0.5, 1) * through
    since_s = time_s - random.uniform(0.022, 0.026)
    after, phase = since_s > 0, random.integers(3)
    if kind == "heavy fault":
        currents[phase] += after * random.uniform(19, 30) * np.sin(hv[phase])
        currents[(phase + 2) % 3] -= after * currents[phase]
    elif kind == "weak fault":
        currents[phase] += after * random.uniform(1.2, 1.8) * np.sin(hv[phase])
    elif kind == "inrush":
        flux = np.array([[1], [-1], [1]]) * np.sin(hv) + random.uniform(-0.8, 0.5, (3, 1))
        currents *= 0
        currents[:3] = after * np.array([[5], [-5], [5]]) * np.maximum(flux, 0)
        currents[random.integers(6), random.integers(frames)] = 30  # a wild sample
        currents[phase] += (since_s > 0.04) * random.uniform(0, 1) * np.sin(hv[phase])
    elif kind == "wide inrush":
        pulses = random.uniform(3, 6) * np.maximum(np.sin(hv) + np.array([[0.9], [0.7], [-0.4]]), 0)
        lost = np.clip(since_s / random.uniform(0.03, 0.1) - 0.5, 0, 1) * pulses.mean(axis=1, keepdims=True)
        currents *= random.integers(2)
        currents[:3] += after * np.roll((pulses - lost) * np.array([[1], [-1], [1]]), phase, axis=0)
        currents[:3] += (since_s > random.choice([0.08, 0.3])) * random.uniform(0, 2) * np.sin(hv)
    elif kind == "reclosing":
        # Pulses that fill the cycle between them, then two that swing the third phase.
        signs, late = np.array([[1], [1], [-1]]), since_s > 0.17
        flux = signs * np.sin(hv) - np.where(late, 0.7, random.uniform(-0.25, 0.1))
        peaks = np.where(late, [[0], [70], [70]], random.uniform([[2], [2], [1]], [[3], [3], [2]]))
        currents[:3] += after * signs * (peaks * np.maximum(flux, 0) - np.clip(since_s - 0.08, 0, 0.1) * 4)
        through_earth = 0.3 * np.sin(angle)
        currents[:3] += through_earth
        currents[3:] += through_earth * (1 if settings.vector_group.clock % 4 else -1)
    elif kind == "fault under inrush":
        currents *= 0
        lead = np.linspace(random.uniform(-2, 2), 0, frames)  # each element of the lull has its best angle
        pulses = 5 * np.maximum(np.sin(hv[phase] + lead) - 0.5, 0)
        currents[phase] = pulses + random.uniform(0.7, 1.5) * np.sin(hv[phase])
    elif kind == "open CT":
        currents[random.integers(6)] *= ~after
    elif kind in SLOW_FRAMES:
        currents += after * _slow_event_pu(kind, hv, through, since_s, random)
    else:
        currents *= np.where(after & (since_s < 0.08), random.uniform(3, 15), 1)
        currents[phase + 3] *= np.where(
            (since_s > 0.005) & (since_s < 0.08) & (np.cos(hv[phase]) < 0), 0.1, 1
        )
        currents[phase] += (time_s > time_s[-1] - 0.03) * random.uniform(0, 9) * np.sin(hv[phase])
    return currents
