"""The sinusoids that test vectors are made of."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import FRAME_S, Floats


class Waves:
    """`hv` is the angle of each HV phase, and `through` the six currents of 1 pu of load."""

    def __init__(self, settings: Settings, frames: int, random: np.random.Generator) -> None:
        self.settings = settings
        self.time_s = np.arange(frames) * FRAME_S
        frequency_hz = settings.frequency_hz + random.uniform(-0.5, 0.5)
        self.cycles = frequency_hz * self.time_s
        self.angle = 2 * np.pi * frequency_hz * self.time_s + random.uniform(0, 7)
        turning = 1 if settings.phase_rotation == "ABC" else -1
        self.hv = self.angle - np.radians([[0], [120], [240]]) * turning
        lv = self.hv - np.radians(30 * turning * settings.vector_group.clock)
        self.through = np.vstack([np.sin(self.hv), -np.sin(lv)])

    def ramp(self, cycles: ArrayLike, values: ArrayLike) -> Floats:
        """Straight lines between the values that hold at these times."""
        return np.interp(self.cycles, np.asarray(cycles, float), np.asarray(values, float))

    def between(self, start: float, end: float = np.inf) -> Floats:
        """1 from one cycle to another, and 0 elsewhere."""
        return ((self.cycles >= start) & (self.cycles < end)).astype(float)

    def pulses(self, knee: ArrayLike) -> Floats:
        """Inrush of 1 pu in each HV phase. It is wider than half a cycle where the knee is below zero."""
        signs, knee = np.array([[1], [-1], [1]]), np.asarray(knee, float)
        return np.asarray(signs * np.maximum(signs * np.sin(self.hv) - knee, 0) / (1 - knee), float)


def in_zone(hv_pu: Floats) -> Floats:
    """The six currents, where these three flow in and do not leave."""
    return np.vstack([hv_pu, 0 * hv_pu])


def some_phases(random: np.random.Generator) -> Floats:
    """Weights for one phase, all three alike, or three that differ."""
    choices = np.eye(3)[random.integers(3)], np.ones(3), random.permutation([1, *random.uniform(0, 1, 2)])
    return choices[random.integers(3)][:, None]


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


# A kind of vector: its length in cycles, and what makes its six currents in pu.
Recipe = tuple[int, Callable[[Waves, np.random.Generator], Floats]]
