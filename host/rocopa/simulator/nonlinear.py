"""The parts of a batch of circuits that are not linear: limbs, arcs and current limits. States are (ports, cases)."""

from collections.abc import Sequence

import numpy as np

from fixedpoint_ref.units import Floats, Ints

from .circuit import Circuit
from .core import REVERSAL_PU

# A port that still disagrees with its segment after this many tries is corrected in the next step.
_SEGMENT_TRIES = 6


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Each case's matrix times its vector, where the cases come last."""
    return np.einsum("ijc,jc->ic", matrices, vectors)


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
        used = int(np.isfinite(edges).sum(axis=2).max()) + 1
        self._upper_edges = edges[..., 1 : used + 1].copy()
        self._table = np.stack([edges[..., :-1], edges[..., 1:], slopes, intercepts], axis=-1).reshape(-1, 4)
        self._first_row = np.arange(cases * ports).reshape(cases, ports) * segments
        self._segment = (self._upper_edges > state_pu.T[..., None]).argmax(axis=2)
        # An arc moves a segment at a time: it would jump to and fro across its steep middle for ever.
        self._stride = np.where(np.arange(ports) < limbs, segments, 1) if ports > limbs else None
        self._identity = np.eye(ports)
        self._coupling = np.zeros((cases, ports, ports))  # state for a unit of each port's effort
        # On the present segments: state = gain @ state without any effort + bias.
        self._gain = np.zeros((ports, ports, cases))
        self._bias = np.zeros((ports, cases))
        self._lines = np.zeros((4, ports, cases))  # low and high edge, slope and intercept

    def couple(self, cases: Ints, coupling: Floats, state_pu: Floats) -> None:
        """`coupling` is (cases, ports, ports)."""
        self._coupling[cases] = coupling
        self._choose_segments(cases, state_pu.T)

    def _choose_segments(self, cases: Ints, state_pu: Floats) -> tuple[Floats, Floats, Floats]:
        """The new gain, bias and lines. Here the cases come first, as in `state_pu`."""
        segment = (self._upper_edges.take(cases, axis=0) > state_pu[..., None]).argmax(axis=2)
        if self._stride is not None:
            last = self._segment[cases]
            self._segment[cases] = segment = np.clip(segment, last - self._stride, last + self._stride)
        lines = self._table.take(self._first_row.take(cases, axis=0) + segment, axis=0)
        coupling = self._coupling.take(cases, axis=0)
        gain = np.linalg.inv(self._identity - coupling * lines[:, None, :, 2])
        bias = (gain @ (coupling @ lines[..., 3:]))[..., 0]
        self._gain[..., cases], self._bias[:, cases], self._lines[..., cases] = (
            gain.transpose(1, 2, 0),
            bias.T,
            lines.T,
        )
        return gain, bias, lines

    def effort_pu(self, free_state_pu: Floats) -> Floats:
        low, high, slope, intercept = self._lines
        state = times(self._gain, free_state_pu) + self._bias
        cases = np.flatnonzero(((state < low) | (state > high)).any(axis=0))
        for _ in range(_SEGMENT_TRIES):
            if not len(cases):
                break
            gain, bias, lines = self._choose_segments(cases, state.take(cases, axis=1).T)
            corrected = (gain @ free_state_pu.take(cases, axis=1).T[..., None])[..., 0] + bias
            state[:, cases] = corrected.T
            cases = cases[((corrected < lines[..., 0]) | (corrected > lines[..., 1])).any(axis=1)]
        return slope * state + intercept


class Hysteresis:
    """A coercive current in each limb, like dry friction. It follows the flux a step late."""

    def __init__(self, circuits: Sequence[Circuit], flux_pu: Floats) -> None:
        self._gain = np.array([circuit.coercive_pu for circuit in circuits]).T.copy() / REVERSAL_PU
        self._anchor_pu = flux_pu.copy()  # dragged along behind the flux

    def current_pu(self, flux_pu: Floats) -> Floats:
        lead_pu = np.maximum(np.minimum(flux_pu - self._anchor_pu, REVERSAL_PU), -REVERSAL_PU)
        self._anchor_pu = flux_pu - lead_pu
        return lead_pu * self._gain
