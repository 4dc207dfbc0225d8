"""The circuit of a scenario.

source - bus - limiter, breaker, CT - terminal - winding - limbs - winding - terminal - CT ... bus - source
"""

import cmath
import math

import numpy as np

from fixedpoint_ref.settings import VectorGroup
from fixedpoint_ref.units import Floats, Ints

from .circuit import CONTACT_RESISTANCE_PU, Change, Circuit, Reclosing, empty_circuit
from .core import core_curve, core_losses
from .curves import NO_VOLTAGE, arc_curve, limit_curve
from .scenario import SIDES, Breaker, Cable, Fault, Load, Neighbour, Scenario, Transformer, WindingFault
from .sources import HARMONIC_SIGNALS, HOLD_SIGNALS, NORTON_PU, PHASE_ANGLES, SIGNALS, SOURCE_SIGNALS
from .windings import windings

_ALWAYS = -math.inf
_EARTHING_X_OVER_R = 10.0
_SMALLEST_LOAD_PU = 1e-6
# A growing fault's resistance moves in steps of this ratio.
_GROWTH_RATIO = 1.01


def circuit_size(scenario: Scenario) -> tuple[int, int]:
    """Nodes and branches. Room for two faults is always kept, so that most scenarios share one size."""
    faults = max(2, len(scenario.faults) + (scenario.cable is not None))  # a cable takes a fault's room
    neighbours = int(scenario.neighbour is not None)
    return 17 + faults + 11 * neighbours, 25 + 3 * faults + 13 * neighbours


def build_circuit(scenario: Scenario, group: VectorGroup) -> Circuit:
    return _Builder(scenario, group).circuit


def _through_impedance_pu(scenario: Scenario) -> tuple[complex, complex]:
    """From the HV bus to the limbs and from the limbs to the LV bus, both seen from the HV side."""
    fixed = {"hv": 0j, "lv": 0j}
    for limiter in scenario.limiters:
        if not limiter.trigger_pu:
            fixed[limiter.side] = complex(limiter.resistance_pu, limiter.reactance_pu)
    hv, lv = scenario.transformer.winding_impedances_pu
    return hv + fixed["hv"], lv + fixed["lv"] / (1 + scenario.transformer.tap_error) ** 2


def _load_angle(scenario: Scenario) -> float:
    """How far the LV source must lag for the wanted transfer, or the nearest that the voltages allow."""
    hv, lv = scenario.sources
    if not (hv and lv):
        return 0.0
    turns = 1 + scenario.transformer.tap_error
    impedance = hv.impedance_pu + sum(_through_impedance_pu(scenario)) + lv.impedance_pu / turns**2
    drop = abs(scenario.transfer_pu * impedance)
    cosine = (hv.voltage_pu**2 + lv.voltage_pu**2 - drop**2) / (2 * hv.voltage_pu * lv.voltage_pu)
    return math.copysign(math.acos(min(max(cosine, -1), 1)), scenario.transfer_pu)


def _load_impedance_pu(scenario: Scenario, load: Load, current_pu: float) -> complex:
    turns = 1 + scenario.transformer.tap_error
    feeder = scenario.hv_source if load.side == "lv" else scenario.lv_source
    direction = cmath.rect(1, math.acos(load.power_factor))
    current_pu = max(current_pu, _SMALLEST_LOAD_PU)
    if not feeder:
        return direction / current_pu
    behind = sum(_through_impedance_pu(scenario))
    if load.side == "lv":
        behind, total = (behind + feeder.impedance_pu) * turns**2, feeder.voltage_pu * turns / current_pu
    else:
        behind, total = behind + feeder.impedance_pu / turns**2, feeder.voltage_pu / current_pu
    turned = behind / direction
    # More than the short-circuit current cannot be drawn.
    size = math.sqrt(max(total**2 - turned.imag**2, 0)) - turned.real
    return direction * max(size, CONTACT_RESISTANCE_PU)


def _resistances_pu(fault: Fault | WindingFault) -> list[tuple[float, float]]:
    """(time_s, resistance_pu), from the start on."""
    levels = [(fault.start_s, fault.resistance_pu)]
    if fault.final_resistance_pu is not None:
        ratio = fault.final_resistance_pu / fault.resistance_pu
        count = math.ceil(abs(math.log(ratio, _GROWTH_RATIO)))
        for done in (level / count for level in range(1, count + 1)):
            levels.append((max(fault.start_s, 0) + done * fault.growth_s, fault.resistance_pu * ratio**done))
    return levels


class _Builder:
    def __init__(self, scenario: Scenario, group: VectorGroup) -> None:
        self._scenario, self._group = scenario, group
        self.circuit = empty_circuit(*circuit_size(scenario), SIGNALS)
        self._nodes_used = self._branches_used = 0
        self._three_limbs: list[tuple[Ints, float]] = []
        self._buses = self._nodes(3), self._nodes(3)
        self._terminals = self._nodes(3), self._nodes(3)
        for bus, terminals, breaker in zip(self._buses, self._terminals, scenario.breakers, strict=True):
            self._add_breaker(bus, terminals, breaker)
        self._limb_nodes = self._add_bank(self._terminals, scenario.transformer, 1.0)
        self._set_remanence(self._limb_nodes, scenario.transformer, scenario.live_s[0], HOLD_SIGNALS[0])
        if scenario.neighbour:
            self._add_neighbour(scenario.neighbour)
        # After both banks, so that the limbs are the same branches in every case.
        for limb_nodes, reactance_pu in self._three_limbs:
            self._add_zero_sequence_path(limb_nodes, reactance_pu)
        self._add_sources()
        self._add_limiters()
        if scenario.load:
            self._add_load(scenario.load)
        for fault in scenario.faults:
            self._add_fault(fault)
        if scenario.cable:
            self._add_cable(scenario.cable)
        # In threes, so that arcs of any phases share a batch.
        self.circuit.drops += [(0, NO_VOLTAGE)] * (-len(self.circuit.drops) % 3)

    def _nodes(self, count: int) -> Ints:
        self._nodes_used += count
        return np.arange(self._nodes_used - count, self._nodes_used)

    def _branches(
        self, nodes: Ints, weights: Floats, impedance_pu: complex, closing_s: float = _ALWAYS
    ) -> Ints:
        """One branch for each row of `weights`, driven by that mix of the nodes' voltages."""
        branches = np.arange(self._branches_used, self._branches_used + len(weights))
        self._branches_used += len(weights)
        self.circuit.incidence[nodes, branches[:, None]] = weights
        self.circuit.impedance_pu[branches] = impedance_pu
        self.circuit.closing_s[branches] = closing_s
        return branches

    def _add_breaker(self, bus: Ints, terminals: Ints, breaker: Breaker) -> None:
        poles = self._branches(bus, np.eye(3), CONTACT_RESISTANCE_PU)
        self.circuit.incidence[terminals, poles] = -1
        self.circuit.closing_s[poles] = breaker.closing_s
        self.circuit.opening_s[poles] = breaker.opening_s
        for pole, time_s in zip(poles.tolist(), breaker.reclosing_s, strict=True):
            if time_s < math.inf:
                self.circuit.reclosings.append(Reclosing(pole, time_s, math.inf))

    def _add_bank(self, terminals: tuple[Ints, Ints], transformer: Transformer, rating_pu: float) -> Ints:
        circuit, limb_nodes = self.circuit, self._nodes(3)
        ratios, impedances_pu = (1.0, 1 + transformer.tap_error), transformer.winding_impedances_pu
        for nodes, winding, turns, own_pu in zip(
            terminals, windings(self._group), ratios, impedances_pu, strict=True
        ):
            coils = self._branches(nodes, winding.terminals, own_pu * turns**2 / rating_pu)
            circuit.incidence[limb_nodes, coils[:, None]] = -turns * winding.limbs
            if winding.floating_neutral:
                circuit.incidence[self._nodes(1), coils] = -1
        losses = core_losses(transformer, rating_pu)
        circuit.conductance_pu[limb_nodes] = losses.conductance_pu
        circuit.coercive_pu += [losses.coercive_pu] * 3
        circuit.limbs += self._branches(limb_nodes, np.eye(3), 1j).tolist()
        circuit.curves += [core_curve(transformer, rating_pu)] * 3
        if transformer.zero_sequence_pu:
            self._three_limbs.append((limb_nodes, transformer.zero_sequence_pu / rating_pu))
        return limb_nodes

    def _add_zero_sequence_path(self, nodes: Ints, reactance_pu: float) -> None:
        impedance_pu = reactance_pu * complex(1 / _EARTHING_X_OVER_R, 1)
        self._branches(nodes, np.full((1, 3), 1 / math.sqrt(3)), impedance_pu)

    def _add_cable(self, cable: Cable) -> None:
        terminals = self._terminals[SIDES.index(cable.side)]
        self._branches(terminals, np.eye(3), complex(cable.damping_pu, -1 / cable.charging_pu))

    def _set_remanence(self, limb_nodes: Ints, transformer: Transformer, live_s: float, hold: int) -> None:
        """A curve without hysteresis needs current to keep a flux; a source stands in for the coercive force."""
        flux_pu = np.array(transformer.remanence_pu) * (live_s >= 0)
        self.circuit.remanence_pu += flux_pu.tolist()
        self.circuit.drawn[limb_nodes, hold] = -self.circuit.curves[-1].at(flux_pu)

    def _add_neighbour(self, neighbour: Neighbour) -> None:
        terminals = self._nodes(3), self._nodes(3)
        self._add_breaker(self._buses[0], terminals[0], neighbour.breaker)
        limb_nodes = self._add_bank(terminals, neighbour.transformer, neighbour.rating_pu)
        self._set_remanence(
            limb_nodes, neighbour.transformer, min(neighbour.breaker.closing_s), HOLD_SIGNALS[1]
        )

    def _add_sources(self) -> None:
        scenario = self._scenario
        lags = 0.0, math.radians(30 * self._group.clock) + _load_angle(scenario)
        turns = 1.0, 1 + scenario.transformer.tap_error
        for side, (source, bus) in enumerate(zip(scenario.sources, self._buses, strict=True)):
            if source:
                branches = self._branches(bus, -np.eye(3), source.impedance_pu)
                angles = PHASE_ANGLES - lags[side]
                mix = np.column_stack([np.cos(angles), np.sin(angles)])
                self.circuit.emf[branches, SOURCE_SIGNALS[side]] = source.voltage_pu * turns[side] * mix
                if source.inverter and source.inverter.balanced_s < math.inf:
                    self._change(source.inverter.balanced_s, branches, NORTON_PU)
                elif source.inverter:
                    curve = limit_curve(source.inverter.limit_pu)
                    self.circuit.drops += [(branch, curve) for branch in branches.tolist()]
            elif not windings(self._group)[side].earthed:
                self._add_zero_sequence_path(bus, scenario.earthing_pu)

    def _add_limiters(self) -> None:
        for limiter in self._scenario.limiters:
            for branch in (3 * SIDES.index(limiter.side) + phase for phase in range(3)):
                if limiter.trigger_pu:
                    self.circuit.limiters[branch] = limiter
                else:
                    self.circuit.impedance_pu[branch] += complex(limiter.resistance_pu, limiter.reactance_pu)

    def _add_load(self, load: Load) -> None:
        bus = self._buses[SIDES.index(load.side)]
        weights = np.diag(np.sqrt(load.phase_shares))
        branches = self._branches(bus, weights, _load_impedance_pu(self._scenario, load, load.current_pu))
        if load.harmonics:
            self.circuit.drawn[bus, HARMONIC_SIGNALS] = np.eye(3)
        for time_s, current_pu in load.steps:
            self._change(time_s, branches, _load_impedance_pu(self._scenario, load, current_pu))

    def _add_fault(self, fault: Fault | WindingFault) -> None:
        if isinstance(fault, WindingFault):
            nodes, weights = self._limb_nodes, fault.share * np.eye(3)[[fault.limb]]
            own_pu = fault.share * complex(fault.section_resistance_pu, fault.section_leakage_pu)
            part = 1.0
        else:
            nodes = (self._terminals if fault.internal else self._buses)[SIDES.index(fault.side)]
            weights = np.eye(3)[[phase in fault.phases for phase in "ABC"]]
            own_pu = CONTACT_RESISTANCE_PU
            part = 0.5 if len(weights) == 2 and "G" not in fault.phases else 1.0
        branches = self._branches(nodes, weights, own_pu + part * fault.resistance_pu, fault.start_s)
        if isinstance(fault, Fault) and "G" not in fault.phases:
            self.circuit.incidence[self._nodes(1), branches] = -1
        self.circuit.opening_s[branches] = fault.clear_s
        if isinstance(fault, Fault):
            for branch in branches.tolist():
                self.circuit.reclosings += [Reclosing(branch, time_s, time_s) for time_s in fault.restrikes_s]
                if fault.arc_pu:
                    self.circuit.drops.append((branch, arc_curve(part * fault.arc_pu)))
        for time_s, resistance_pu in _resistances_pu(fault)[1:]:
            self._change(time_s, branches, own_pu + part * resistance_pu)

    def _change(self, time_s: float, branches: Ints, impedance_pu: complex) -> None:
        if time_s < 0:
            self.circuit.impedance_pu[branches] = impedance_pu
        else:
            self.circuit.changes += [Change(time_s, branch, impedance_pu) for branch in branches.tolist()]
