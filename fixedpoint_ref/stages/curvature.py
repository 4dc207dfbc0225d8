"""A weak fault between the pulses of an inrush: no flat spot, and an arch towards zero at the quietest."""

import numpy as np

from ..parameters import Parameters
from ..series import delayed, lasted
from ..units import ELEMENTS, PHASOR_PU, Ints

_LARGEST_PU = 2.5


def _floor(envelope: Ints, cycle: int) -> Ints:
    """The lowest envelope since the start of the last whole cycle, with cycles counted from the first frame."""
    records, frames = envelope.shape
    cycles = np.pad(envelope, ((0, 0), (cycle, -frames % cycle))).reshape(records, -1, cycle)
    so_far = np.minimum.accumulate(cycles, axis=2)
    return np.minimum(so_far[:, 1:], so_far[:, :-1, -1:]).reshape(records, -1)[:, :frames]


def curvature(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    largest = signals["envelope"].argmax(axis=1)
    envelope, imaginary, centre = (
        np.take_along_axis(signals[name], largest[:, None], axis=1)[:, 0]
        for name in ("envelope", "imaginary", "centre")
    )
    floor = _floor(envelope, parameters.cycle_frames)
    level = np.maximum(signals["through"] * parameters.slope_q10 // 4, parameters.pickup)
    quiet = (floor > level) & (envelope <= np.minimum(3 * floor // 2, int(_LARGEST_PU * PHASOR_PU)))
    arching = quiet & (np.where(centre < 0, -1 - imaginary, imaginary) > level)
    frames = parameters.curved_frames
    curved = lasted(arching, frames) & lasted(largest == delayed(largest, 1), frames - 1)
    return {"curved": np.where(curved, ELEMENTS["curvature"], 0)}
