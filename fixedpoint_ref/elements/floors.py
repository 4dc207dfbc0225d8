"""What the elements of the lull share: the lowest that the largest envelope has been for over a cycle."""

import numpy as np

from ..parameters import Parameters
from ..series import fading_mean
from ..units import PHASOR_PU, Ints
from ..view import View

LARGEST = int(2.5 * PHASOR_PU)


def _floor(envelope: Ints, cycle: int) -> Ints:
    """The lowest envelope since the start of the last whole cycle, with cycles counted from the first frame."""
    records, frames = envelope.shape
    cycles = np.pad(envelope, ((0, 0), (cycle, -frames % cycle))).reshape(records, -1, cycle)
    so_far = np.minimum.accumulate(cycles, axis=2)
    return np.minimum(so_far[:, 1:], so_far[:, :-1, -1:]).reshape(records, -1)[:, :frames]


class Floors(View):
    """With the signals of whichever phase is largest, and their floors."""

    def __init__(self, signals: dict[str, Ints], parameters: Parameters) -> None:
        super().__init__(signals, parameters)
        phase = signals["envelope"].argmax(axis=1)[:, None]
        self.envelope, self.imaginary, self.centre = (
            np.take_along_axis(signals[name], phase, axis=1)[:, 0]
            for name in ("envelope", "imaginary", "centre")
        )
        self.level = np.maximum(signals["ct_error"], parameters.pickup)
        self.floor = _floor(self.envelope, parameters.cycle_frames)
        self.mean_floor = _floor(fading_mean(self.envelope, 8), parameters.cycle_frames)
