"""The signals that drive a circuit: source voltages, load harmonics and the hold on remanent flux."""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fixedpoint_ref.units import Floats

from .scenario import Points, Scenario, Source
from .steps import START_S, STEP_S, step_at

SOURCE_SIGNALS = (slice(0, 2), slice(2, 4))  # sine and cosine, HV and LV
HARMONIC_SIGNALS = slice(4, 7)
HOLD_SIGNALS = (7, 8)  # the protected transformer and its neighbour
SIGNALS = 9
PHASE_ANGLES = np.radians([0.0, -120.0, 120.0])
# An inverter that holds its current is a large voltage behind this resistance.
NORTON_PU = 30.0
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


def _voltage_phasors(scenario: Scenario, source: Source | None) -> dict[int, complex]:
    """By signed order: the source's cosine + j sine is the sum of phasor * exp(j order omega t)."""
    phasors: dict[int, complex] = {}
    for order, share, degrees in ((1, 1.0, 0.0), *source.distortion) if source else ():
        turned = cmath.rect(share, math.radians(order * scenario.angle_deg + degrees))
        phasors[order] = phasors.get(order, 0) + turned
    return phasors


def standing_phasors(scenario: Scenario) -> list[tuple[int, NDArray[np.complex128]]]:
    """(order, phasors) before time 0; each signal is the sum of Im(phasor * exp(j order omega t))."""
    start_s = START_S[:1]
    parts: dict[int, NDArray[np.complex128]] = defaultdict(lambda: np.zeros(SIGNALS, dtype=np.complex128))
    for columns, source in zip(SOURCE_SIGNALS, scenario.sources, strict=True):
        level = _along(source.profile, start_s) if source and source.profile else 1.0
        for order, phasor in _voltage_phasors(scenario, source).items():
            pair = np.array([phasor, 1j * phasor])
            parts[abs(order)][columns] += level * (pair if order > 0 else -pair.conj())
    for order, share in scenario.load.harmonics if scenario.load else ():
        current_pu = _along(_load_envelope(scenario), start_s)
        parts[order][HARMONIC_SIGNALS] += current_pu * _harmonic_phasors(scenario, order, share)
    return list(parts.items())


def _held_until_s(scenario: Scenario) -> tuple[float, float]:
    neighbour_s = max(scenario.neighbour.breaker.closing_s) if scenario.neighbour else 0.0
    return scenario.live_s[1], neighbour_s


def _level(source: Source, time_s: Floats) -> Floats:
    """What multiplies a source's voltage."""
    level = _along(source.profile, time_s) if source.profile else np.ones(len(time_s))
    if source.inverter and source.inverter.balanced_s < math.inf:
        holding = time_s > (step_at(source.inverter.balanced_s) - 0.5) * STEP_S
        level[holding] *= source.inverter.limit_pu * NORTON_PU / source.voltage_pu
    return level


class Signals:
    def __init__(self, scenarios: Sequence[Scenario], nominal_hz: float, block_steps: int) -> None:
        self._scenarios = scenarios
        self._omega = np.array([angular_frequency(scenario, nominal_hz) for scenario in scenarios])
        self._angle = np.radians([scenario.angle_deg for scenario in scenarios])
        self._held_until_s = np.array([_held_until_s(scenario) for scenario in scenarios])
        voltages = [[_voltage_phasors(s, source) for source in s.sources] for s in scenarios]
        orders = sorted({order for pair in voltages for phasors in pair for order in phasors})
        self._phasors = np.array([[[side.get(n, 0j) for side in pair] for n in orders] for pair in voltages])
        self._rates = 1j * np.outer(self._omega, orders)
        # How far each order turns within a block: (cases, steps, orders).
        self._turns = np.exp(self._rates[:, None] * (np.arange(block_steps)[:, None] * STEP_S))
        self._shaped = [
            (case, side, source)
            for case, scenario in enumerate(scenarios)
            for side, source in enumerate(scenario.sources)
            if source and (source.profile or source.inverter)
        ]
        self._harmonic = [(case, s.load) for case, s in enumerate(scenarios) if s.load and s.load.harmonics]
        self._block = np.zeros((block_steps, SIGNALS, len(scenarios)))

    def at(self, time_s: Floats) -> Floats:
        """(steps, SIGNALS, cases), for the consecutive steps of one block. The next block overwrites it."""
        signals = self._block[: len(time_s)]
        first = self._phasors * np.exp(self._rates * time_s[0])[..., None]
        voltages = self._turns[:, : len(time_s)] @ first
        for case, side, source in self._shaped:
            voltages[case, :, side] *= _level(source, time_s)
        signals[:, 0:4:2], signals[:, 1:4:2] = (
            voltages.imag.transpose(1, 2, 0),
            voltages.real.transpose(1, 2, 0),
        )
        for column, until_s in zip(HOLD_SIGNALS, self._held_until_s.T, strict=True):
            held = time_s[0] < until_s.max() + _HOLD_FADE_S
            signals[:, column] = np.clip(1 + (until_s - time_s[:, None]) / _HOLD_FADE_S, 0, 1) if held else 0
        for case, load in self._harmonic:
            orders, shares = np.array(load.harmonics).T
            angle = time_s[:, None] * self._omega[case] + self._angle[case]
            wave = (
                np.exp(1j * angle * orders) @ (shares[:, None] * np.exp(1j * np.outer(orders, PHASE_ANGLES)))
            ).imag
            signals[:, HARMONIC_SIGNALS, case] = (
                wave * _along(_load_envelope(self._scenarios[case]), time_s)[:, None]
            )
        return signals
