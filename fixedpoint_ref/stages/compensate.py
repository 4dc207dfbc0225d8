"""Operate and restraint currents."""

import numpy as np

from ..parameters import Parameters
from ..series import delayed, largest_of_balanced, magnitude, onsets, peak_hold, within
from ..units import CURRENT_PU, Flags, Ints


def turn_matrix_q12(hours: int) -> Ints:
    """Rows that give phases A and B, turned forward and without zero sequence, from phases A, B and C."""
    own, ahead = np.rint(4096 * 2 / 3 * np.cos(np.radians([30 * hours, 30 * hours + 60]))).astype(np.int64)
    row = np.array([own, ahead - own, -ahead])
    return np.stack([row, np.roll(row, 1)])


def _spikes(operate: Ints) -> Flags:
    """Where the peak jumps by 1 pu after eight calm frames."""
    peak = largest_of_balanced(operate)
    return onsets(peak - delayed(peak, 1) > CURRENT_PU, 8)


def _without(spike: Flags, operate: Ints) -> Ints:
    """A spike's frame and the next repeat the one before."""
    return np.where(spike, delayed(operate, 1), np.where(delayed(spike, 1), delayed(operate, 2), operate))


def compensate(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    current = signals["current"]
    matrix = np.hstack([turn_matrix_q12(hours) for hours in parameters.turn])
    two = (np.einsum("pc,rcf->rpf", matrix, current) + 2048) // 4096
    operate = np.concatenate([two, -two.sum(axis=1, keepdims=True)], axis=1)
    spike = _spikes(operate)
    operate = _without(spike[:, None], operate)
    wild = within(spike, 2)
    sides = magnitude(current).reshape(len(current), 2, 3, -1).max(axis=2)
    peak = sides.max(axis=1)
    return {
        "operate": operate,
        "operate_peak": largest_of_balanced(operate),
        "current_peak": peak,
        "through": sides.min(axis=1),
        "restraint": peak_hold(16 * peak * ~wild, 256) // 16,
    }
