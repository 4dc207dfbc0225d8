"""What opens, closes or changes in a batch of circuits, by the clock or by the current."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fixedpoint_ref.units import Floats

from .circuit import Circuit
from .steps import STEP_S, step_at

_QUENCH_LEVELS = 32
# Less than this is only what the stray conductances draw.
_NO_CURRENT_PU = 1e-5


class Switching:
    def __init__(self, circuits: Sequence[Circuit]) -> None:
        self.impedance_pu = np.array([circuit.impedance_pu for circuit in circuits])
        self.closed = np.array([circuit.closing_s < 0 for circuit in circuits])
        self._circuits = circuits
        self._closings: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._openings: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._changes: dict[int, list[tuple[int, int, complex]]] = defaultdict(list)
        self._awaiting_zero = np.zeros((0, 2), dtype=np.int64)
        for case, circuit in enumerate(circuits):
            for branch in np.flatnonzero(np.isfinite(circuit.closing_s) & ~self.closed[case]).tolist():
                self._closings[step_at(circuit.closing_s[branch])].append((case, branch))
            for branch in np.flatnonzero(circuit.opening_s < math.inf).tolist():
                # A branch just closed has carried no current yet, which is not a zero crossing.
                earliest_s = max(circuit.opening_s[branch], circuit.closing_s[branch] + 2 * STEP_S, 0)
                self._openings[step_at(earliest_s)].append((case, branch))
            for branch, closing_s, opening_s in circuit.reclosings:
                self._closings[step_at(closing_s)].append((case, branch))
                if opening_s < math.inf:
                    self._openings[step_at(max(opening_s, closing_s + 2 * STEP_S))].append((case, branch))
            for time_s, branch, impedance_pu in circuit.changes:
                self._changes[step_at(time_s)].append((case, branch, impedance_pu))
        armed = [(case, branch) for case, circuit in enumerate(circuits) for branch in circuit.limiters]
        self._armed = np.array(armed, dtype=np.int64).reshape(-1, 2)
        self._trigger_pu = np.array([circuits[case].limiters[branch].trigger_pu for case, branch in armed])

    def prepare(self, step: int, previous_pu: Floats, earlier_pu: Floats) -> set[int]:
        """Set the branches for a step, given the currents of the last two. Gives the cases that changed."""
        changed: set[int] = set()
        if len(self._armed):
            self._trigger_limiters(step, previous_pu)
        for case, branch in self._closings.pop(step, ()):
            if self.closed[case, branch]:  # told to reclose before its current had a zero
                self._awaiting_zero = self._awaiting_zero[(self._awaiting_zero != (case, branch)).any(axis=1)]
            self.closed[case, branch] = True
            changed.add(case)
        for case, branch, impedance_pu in self._changes.pop(step, ()):
            self.impedance_pu[case, branch] = impedance_pu
            changed.add(case)
        if step in self._openings:
            self._awaiting_zero = np.concatenate([self._awaiting_zero, self._openings.pop(step)])
        if len(self._awaiting_zero):
            changed.update(self._open_at_zero(previous_pu, earlier_pu))
        return changed

    def _open_at_zero(self, previous_pu: Floats, earlier_pu: Floats) -> list[int]:
        cases, branches = self._awaiting_zero.T
        last, before = previous_pu[cases, branches], earlier_pu[cases, branches]
        # Opening on the step that would cross zero chops nothing.
        at_zero = (last * (2 * last - before) <= 0) | (last * before < 0) | (np.abs(last) < _NO_CURRENT_PU)
        if not at_zero.any():
            return []
        self.closed[cases[at_zero], branches[at_zero]] = False
        self._awaiting_zero = self._awaiting_zero[~at_zero]
        return cases[at_zero].tolist()

    def _trigger_limiters(self, step: int, previous_pu: Floats) -> None:
        passed = np.abs(previous_pu[self._armed[:, 0], self._armed[:, 1]]) > self._trigger_pu
        if not passed.any():
            return
        for case, branch in self._armed[passed].tolist():
            limiter = self._circuits[case].limiters[branch]
            full_pu = complex(limiter.resistance_pu, limiter.reactance_pu)
            for level in range(1, _QUENCH_LEVELS + 1):
                delay_s = -limiter.rise_s * math.log(1 - (level - 0.5) / _QUENCH_LEVELS)
                impedance_pu = self.impedance_pu[case, branch] + full_pu * level / _QUENCH_LEVELS
                self._changes[step + step_at(delay_s)].append((case, branch, impedance_pu))
        self._armed, self._trigger_pu = self._armed[~passed], self._trigger_pu[~passed]
