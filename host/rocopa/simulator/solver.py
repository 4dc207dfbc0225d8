"""Steps a batch of circuits of one shape through time.

Between switchings, the linear part of a step is one matrix for each case. The efforts of the ports that are
not linear are then found from a system with one unknown for each, and their effect is added.
"""

import math
from collections.abc import Sequence

import numpy as np

from fixedpoint_ref.units import Floats, Ints

from .circuit import Circuit, branch_currents
from .nonlinear import Hysteresis, Ports
from .steps import WEIGHT_S, history
from .switching import Switching


def shape(circuit: Circuit) -> tuple[object, ...]:
    """What the circuits of a batch must have in common."""
    return circuit.incidence.shape, tuple(circuit.limbs), len(circuit.drops), any(circuit.coercive_pu)


class Solver:
    def __init__(self, circuits: Sequence[Circuit], start_pu: Floats, nominal_hz: float) -> None:
        """`start_pu` is (2, cases, branches): the states of the two steps before the first, latest first."""
        self._incidence = np.array([circuit.incidence for circuit in circuits])
        self._conductance_pu = np.array([circuit.conductance_pu for circuit in circuits])
        self._emf = np.array([circuit.emf for circuit in circuits])
        self._drawn = np.array([circuit.drawn for circuit in circuits])
        self._weight_angle = 2 * math.pi * nominal_hz * WEIGHT_S
        self._limbs = np.array(circuits[0].limbs)
        self._port_branches = np.array([[*c.limbs, *(branch for branch, _ in c.drops)] for c in circuits])
        self._previous, self._earlier = start_pu
        self._switching = Switching(circuits)
        cases, branches, signals = self._emf.shape
        self._port_index = (np.arange(cases)[:, None] * branches + self._port_branches)[..., None]
        self._ports = Ports(circuits, self._previous.take(self._port_index))
        coercive = len(self._limbs) * any(circuits[0].coercive_pu)
        self._hysteresis = Hysteresis(circuits, self._previous[:, self._limbs]) if coercive else None
        self._inputs = np.zeros((cases, branches + signals + coercive, 1))
        self._response = np.zeros((cases, branches, self._inputs.shape[1]))
        self._port_response = np.zeros((cases, self._port_branches.shape[1], branches))
        self._refresh(np.arange(cases))

    def _refresh(self, cases: Ints) -> None:
        """Find the branches' states for a unit of each history, each signal and each port's effort."""
        incidence, impedance = self._incidence[cases], self._switching.impedance_pu[cases]
        weight, limbs, ports = self._weight_angle, len(self._limbs), self._port_branches[cases]
        capacitive = impedance.imag < 0
        memory = np.where(capacitive, impedance.imag, impedance.imag / weight)
        admittance = self._switching.closed[cases] / (
            impedance.real + np.where(capacitive, -memory * weight, memory)
        )
        own = np.eye(memory.shape[1])
        port_emf = -own[ports].mT
        port_emf[..., :limbs] = 0
        port_drawn = np.zeros((*incidence.shape[:2], ports.shape[1]))
        port_drawn[..., :limbs] = incidence[..., self._limbs]
        emf = np.concatenate([memory[..., None] * own, self._emf[cases], port_emf], axis=2)
        drawn = np.concatenate([np.zeros_like(incidence), self._drawn[cases], port_drawn], axis=2)
        response = branch_currents(incidence, self._conductance_pu[cases], admittance, emf, drawn)
        case, branch = np.nonzero(capacitive)
        response[case, branch] *= weight  # from a current to a charge
        response[case, branch, branch] += 1
        # A coercive current enters where its limb's effort does, which comes next.
        self._response[cases] = response[..., : self._inputs.shape[1]]
        to_ports = response[..., -ports.shape[1] :]
        self._port_response[cases] = to_ports.mT
        coupling = np.take_along_axis(to_ports, ports[..., None], axis=1)
        self._ports.couple(cases, coupling, self._previous.take(self._port_index[cases]))

    def advance(self, first_step: int, signals: Floats) -> Floats:
        """The CTs' primary currents in per unit, (steps, cases, 6), for signals of (steps, cases, SIGNALS)."""
        currents_pu = np.empty((*signals.shape[:2], 6))
        branches = self._previous.shape[1]
        histories, driving, coercive = np.split(
            self._inputs[..., 0], [branches, branches + signals.shape[2]], axis=1
        )
        for index, signal in enumerate(signals):
            if changed := self._switching.prepare(first_step + index, self._previous, self._earlier):
                self._refresh(np.array(sorted(changed)))
            histories[:] = history(self._previous, self._earlier)
            driving[:] = signal
            if self._hysteresis:
                coercive[:] = self._hysteresis.current_pu(self._previous.take(self._limbs, axis=1))
            free = self._response @ self._inputs
            effort = self._ports.effort_pu(free.take(self._port_index))
            now = free[..., 0] + (effort.mT @ self._port_response)[:, 0]
            self._previous, self._earlier = now, self._previous
            currents_pu[index] = now[:, :6]
        return currents_pu
