"""The signals that drive a circuit: source voltages, load harmonics and the hold on remanent flux."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fixedpoint_ref.units import Floats

from .scenario import Points, Scenario
from .steps import START_S

SOURCE_SIGNALS = (slice(0, 2), slice(2, 4))  # sine and cosine, HV and LV
HARMONIC_SIGNALS = slice(4, 7)
HOLD_SIGNALS = (7, 8)  # the protected transformer and its neighbour
SIGNALS = 9
PHASE_ANGLES = np.radians([0.0, -120.0, 120.0])
_HOLD_FADE_S = 0.01
_HARMONIC_RAMP_S = 0.005


def angular_frequency(scenario: Scenario, nominal_hz: float) -> float:
    return 2 * math.pi * (scenario.frequency_hz or nominal_hz)


def _along(points: Points, time_s: Floats) -> Floats:
    times_s, values = zip(*points, strict=True)
    return np.interp(time_s, times_s, values)


def _load_envelope(scenario: Scenario) -> Points:
    """The load's current in time. It ramps, because a current source cannot step into an inductance."""
    assert scenario.load
    fed_s = max(*scenario.hv_breaker.closing_s, *scenario.lv_breaker.closing_s)
    if fed_s == math.inf:
        return ((0.0, 0.0),)
    levels = [(-math.inf, scenario.load.current_pu), *scenario.load.steps]
    points = [(-1.0, 0.0)]
    for time_s, current_pu in levels:
        if max(time_s, fed_s) < 0:
            points = [(-1.0, current_pu)]
        else:
            start_s = max(time_s, fed_s, points[-1][0])
            points += [(start_s, points[-1][1]), (start_s + _HARMONIC_RAMP_S, current_pu)]
    return tuple(points)


def _harmonic_phasors(scenario: Scenario, order: int, share: float) -> NDArray[np.complex128]:
    return share * np.exp(1j * order * (math.radians(scenario.angle_deg) + PHASE_ANGLES))


def standing_phasors(scenario: Scenario) -> list[tuple[int, NDArray[np.complex128]]]:
    """(order, phasors) before time 0; each signal is the sum of Im(phasor * exp(j order omega t))."""
    start_s = START_S[:1]
    fundamental = np.zeros(SIGNALS, dtype=np.complex128)
    for columns, source in zip(SOURCE_SIGNALS, scenario.sources, strict=True):
        level = _along(source.profile, start_s) if source and source.profile else 1.0
        fundamental[columns] = level * np.exp(1j * math.radians(scenario.angle_deg)) * np.array([1, 1j])
    parts = [(1, fundamental)]
    for order, share in scenario.load.harmonics if scenario.load else ():
        phasors = np.zeros(SIGNALS, dtype=np.complex128)
        current_pu = _along(_load_envelope(scenario), start_s)
        phasors[HARMONIC_SIGNALS] = current_pu * _harmonic_phasors(scenario, order, share)
        parts.append((order, phasors))
    return parts


def _held_until_s(scenario: Scenario) -> tuple[float, float]:
    neighbour_s = max(scenario.neighbour.breaker.closing_s) if scenario.neighbour else 0.0
    return scenario.live_s[1], neighbour_s


class Signals:
    def __init__(self, scenarios: Sequence[Scenario], nominal_hz: float) -> None:
        self._scenarios = scenarios
        self._omega = np.array([angular_frequency(scenario, nominal_hz) for scenario in scenarios])
        self._angle = np.radians([scenario.angle_deg for scenario in scenarios])
        self._held_until_s = np.array([_held_until_s(scenario) for scenario in scenarios])

    def at(self, time_s: Floats) -> Floats:
        """(steps, cases, SIGNALS)"""
        signals = np.zeros((len(time_s), len(self._scenarios), SIGNALS))
        angle = time_s[:, None] * self._omega + self._angle
        sine, cosine = np.sin(angle), np.cos(angle)
        for columns in SOURCE_SIGNALS:
            signals[..., columns.start], signals[..., columns.start + 1] = sine, cosine
        for column, until_s in zip(HOLD_SIGNALS, self._held_until_s.T, strict=True):
            signals[..., column] = np.clip(1 + (until_s - time_s[:, None]) / _HOLD_FADE_S, 0, 1)
        for case, scenario in enumerate(self._scenarios):
            for columns, source in zip(SOURCE_SIGNALS, scenario.sources, strict=True):
                if source and source.profile:
                    signals[:, case, columns] *= _along(source.profile, time_s)[:, None]
            if scenario.load and scenario.load.harmonics:
                wave = sum(
                    share * np.sin(order * (angle[:, case, None] + PHASE_ANGLES))
                    for order, share in scenario.load.harmonics
                )
                signals[:, case, HARMONIC_SIGNALS] = wave * _along(_load_envelope(scenario), time_s)[:, None]
        return signals
