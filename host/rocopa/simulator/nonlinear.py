"""The parts of a batch of circuits that are not linear: limbs, arcs and current limits."""

from collections.abc import Sequence

import numpy as np

from fixedpoint_ref.units import Floats, Ints

from .circuit import Circuit
from .core import REVERSAL_PU

# A port that still disagrees with its segment after this many tries is corrected in the next step.
_SEGMENT_TRIES = 6


class Ports:
    """Each port's effort against its state, solved implicitly.

    A limb's state is its flux, and its effort the current that it draws beyond that of its 1 pu branch.
    A drop's state is its branch's current, and its effort the voltage that opposes it.
    """

    def __init__(self, circuits: Sequence[Circuit], state_pu: Floats) -> None:
        curves = [[*circuit.curves, *(curve for _, curve in circuit.drops)] for circuit in circuits]
        edges = np.array([[curve.edges_pu for curve in row] for row in curves])
        slopes = np.array([[curve.slopes_pu for curve in row] for row in curves])
        intercepts = np.array([[curve.intercepts_pu for curve in row] for row in curves])
        cases, ports, segments = slopes.shape
        limbs = len(circuits[0].limbs)
        slopes[:, :limbs] -= 1
        self._upper_edges = edges[..., 1:].copy()
        self._table = np.stack([edges[..., :-1], edges[..., 1:], slopes, intercepts], axis=-1).reshape(-1, 4)
        self._first_row = np.arange(cases * ports).reshape(cases, ports) * segments
        self._segment = (self._upper_edges > state_pu).argmax(axis=2)
        # An arc moves a segment at a time: it would jump to and fro across its steep middle for ever.
        self._stride = np.where(np.arange(ports) < limbs, segments, 1) if ports > limbs else None
        self._identity = np.eye(ports)
        self._coupling = np.zeros((cases, ports, ports))  # state for a unit of each port's effort
        # On the present segments: effort = gain @ state without it + bias.
        self._gain = np.zeros((cases, ports, ports))
        self._bias = np.zeros((cases, ports, 1))
        self._low, self._high = state_pu.copy(), state_pu.copy()

    def couple(self, cases: Ints, coupling: Floats, state_pu: Floats) -> None:
        self._coupling[cases] = coupling
        self._choose_segments(cases, state_pu)

    def _choose_segments(self, cases: Ints, state_pu: Floats) -> None:
        segment = (self._upper_edges[cases] > state_pu).argmax(axis=2)
        if self._stride is not None:
            last = self._segment[cases]
            self._segment[cases] = segment = np.clip(segment, last - self._stride, last + self._stride)
        rows = self._table[self._first_row[cases] + segment]
        self._low[cases], self._high[cases] = rows[..., 0:1], rows[..., 1:2]
        slope = rows[..., 2:3]
        inverse = np.linalg.inv(self._identity - slope * self._coupling[cases])
        self._gain[cases], self._bias[cases] = inverse * slope.mT, inverse @ rows[..., 3:4]

    def effort_pu(self, free_state_pu: Floats) -> Floats:
        effort = self._gain @ free_state_pu + self._bias
        state = free_state_pu + self._coupling @ effort
        outside = (state < self._low) | (state > self._high)
        if not outside.any():
            return effort
        cases = np.arange(len(state))
        for _ in range(_SEGMENT_TRIES):
            wrong = np.flatnonzero(outside.any(axis=(1, 2)))
            if not len(wrong):
                break
            cases = cases[wrong]
            self._choose_segments(cases, state[wrong])
            free = free_state_pu[cases]
            effort[cases] = corrected = self._gain[cases] @ free + self._bias[cases]
            state = free + self._coupling[cases] @ corrected
            outside = (state < self._low[cases]) | (state > self._high[cases])
        return effort


class Hysteresis:
    """A coercive current in each limb, like dry friction. It follows the flux a step late."""

    def __init__(self, circuits: Sequence[Circuit], flux_pu: Floats) -> None:
        self._gain = np.array([circuit.coercive_pu for circuit in circuits]) / REVERSAL_PU
        self._anchor_pu = flux_pu.copy()  # dragged along behind the flux

    def current_pu(self, flux_pu: Floats) -> Floats:
        lead_pu = np.maximum(np.minimum(flux_pu - self._anchor_pu, REVERSAL_PU), -REVERSAL_PU)
        self._anchor_pu = flux_pu - lead_pu
        return lead_pu * self._gain
