"""Steps a batch of circuits of one size through time.

Between switchings, the linear part of a step is one matrix for each case. The limbs' magnetising
currents are then found from a system with one unknown for each limb, and their effect is added.
"""

import math
from collections.abc import Sequence

import numpy as np

from fixedpoint_ref.units import Floats, Ints

from .circuit import Circuit, branch_currents
from .steps import WEIGHT_S, history
from .switching import Switching

# A limb that still disagrees with its segment after this many tries is corrected in the next step.
_SEGMENT_TRIES = 6


class _Limbs:
    """The current that each limb draws beyond that of its 1 pu branch, which equals its flux."""

    def __init__(self, circuits: Sequence[Circuit], flux_pu: Floats) -> None:
        edges = np.array([[curve.edges_pu for curve in circuit.curves] for circuit in circuits])
        slopes = np.array([[curve.slopes_pu for curve in circuit.curves] for circuit in circuits])
        intercepts = np.array([[curve.intercepts_pu for curve in circuit.curves] for circuit in circuits])
        cases, limbs, segments = slopes.shape
        self._upper_edges = edges[..., 1:].copy()
        self._table = np.stack([edges[..., :-1], edges[..., 1:], slopes - 1, intercepts], axis=-1).reshape(
            -1, 4
        )
        self._first_row = np.arange(cases * limbs).reshape(cases, limbs) * segments
        self._identity = np.eye(limbs)
        self._coupling = np.zeros((cases, limbs, limbs))  # flux for a unit of each limb's extra current
        # On the present segments: extra current = gain @ flux without it + bias.
        self._gain = np.zeros((cases, limbs, limbs))
        self._bias = np.zeros((cases, limbs, 1))
        self._low, self._high = flux_pu.copy(), flux_pu.copy()

    def couple(self, cases: Ints, coupling: Floats, flux_pu: Floats) -> None:
        self._coupling[cases] = coupling
        self._choose_segments(cases, flux_pu)

    def _choose_segments(self, cases: Ints, flux_pu: Floats) -> None:
        segment = (self._upper_edges[cases] > flux_pu).argmax(axis=2)
        rows = self._table[self._first_row[cases] + segment]
        self._low[cases], self._high[cases] = rows[..., 0:1], rows[..., 1:2]
        slope = rows[..., 2:3]
        inverse = np.linalg.inv(self._identity - slope * self._coupling[cases])
        self._gain[cases], self._bias[cases] = inverse * slope.mT, inverse @ rows[..., 3:4]

    def extra_current_pu(self, free_flux_pu: Floats) -> Floats:
        extra = self._gain @ free_flux_pu + self._bias
        flux = free_flux_pu + self._coupling @ extra
        outside = (flux < self._low) | (flux > self._high)
        if not outside.any():
            return extra
        cases = np.arange(len(flux))
        for _ in range(_SEGMENT_TRIES):
            wrong = np.flatnonzero(outside.any(axis=(1, 2)))
            if not len(wrong):
                break
            cases = cases[wrong]
            self._choose_segments(cases, flux[wrong])
            free = free_flux_pu[cases]
            extra[cases] = corrected = self._gain[cases] @ free + self._bias[cases]
            flux = free + self._coupling[cases] @ corrected
            outside = (flux < self._low[cases]) | (flux > self._high[cases])
        return extra


class Solver:
    def __init__(self, circuits: Sequence[Circuit], start_pu: Floats, nominal_hz: float) -> None:
        """`start_pu` is (2, cases, branches): the currents of the two steps before the first, latest first."""
        self._incidence = np.array([circuit.incidence for circuit in circuits])
        self._conductance_pu = np.array([circuit.conductance_pu for circuit in circuits])
        self._emf = np.array([circuit.emf for circuit in circuits])
        self._drawn = np.array([circuit.drawn for circuit in circuits])
        self._weight_angle = 2 * math.pi * nominal_hz * WEIGHT_S
        self._limb_branches = np.array(circuits[0].limbs)
        self._previous, self._earlier = start_pu
        self._switching = Switching(circuits)
        self._limbs = _Limbs(circuits, self._previous[:, self._limb_branches, None])
        cases, branches, signals = self._emf.shape
        self._inputs = np.zeros((cases, branches + signals, 1))
        self._response = np.zeros((cases, branches, branches + signals))
        self._limb_response = np.zeros((cases, len(self._limb_branches), branches))
        self._refresh(np.arange(cases))

    def _refresh(self, cases: Ints) -> None:
        """Find the branch currents for a unit of each history, each signal and each limb's extra current."""
        incidence, impedance = self._incidence[cases], self._switching.impedance_pu[cases]
        inertia = impedance.imag / self._weight_angle
        admittance = self._switching.closed[cases] / (impedance.real + inertia)
        at_limbs = incidence[..., self._limb_branches]
        no_emf = np.zeros((*inertia.shape, len(self._limb_branches)))
        emf = np.concatenate(
            [inertia[..., None] * np.eye(inertia.shape[1]), self._emf[cases], no_emf], axis=2
        )
        drawn = np.concatenate([np.zeros_like(incidence), self._drawn[cases], at_limbs], axis=2)
        response = branch_currents(incidence, self._conductance_pu[cases], admittance, emf, drawn)
        self._response[cases], to_limbs = np.split(response, [self._inputs.shape[1]], axis=2)
        self._limb_response[cases] = to_limbs.mT
        flux_pu = self._previous[cases][:, self._limb_branches, None]
        self._limbs.couple(cases, to_limbs[:, self._limb_branches], flux_pu)

    def advance(self, first_step: int, signals: Floats) -> Floats:
        """The CTs' primary currents in per unit, (steps, cases, 6), for signals of (steps, cases, SIGNALS)."""
        currents_pu = np.empty((*signals.shape[:2], 6))
        branches = self._previous.shape[1]
        histories, driving = self._inputs[:, :branches, 0], self._inputs[:, branches:, 0]
        for index, signal in enumerate(signals):
            if changed := self._switching.prepare(first_step + index, self._previous, self._earlier):
                self._refresh(np.array(sorted(changed)))
            histories[:] = history(self._previous, self._earlier)
            driving[:] = signal
            free = self._response @ self._inputs
            extra = self._limbs.extra_current_pu(free.take(self._limb_branches, axis=1))
            now = free[..., 0] + (extra.mT @ self._limb_response)[:, 0]
            self._previous, self._earlier = now, self._previous
            currents_pu[index] = now[:, :6]
        return currents_pu
