"""Delta filter: the largest change over one cycle."""

import numpy as np

from ..parameters import Parameters
from ..series import delayed, largest_of_balanced, magnitude
from ..units import Ints
from .calibrate import bands


def delta(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    def change(values: Ints) -> Ints:
        difference = values - delayed(values, parameters.cycle_frames)
        difference[..., : parameters.cycle_frames] = 0
        return difference

    changes = magnitude(change(signals["current"]))
    disturbed = changes > bands(parameters)[:, None] + signals["through"][:, None] // 8
    disturbed[..., : parameters.cycle_frames + 1] = (
        False  # the very first frame was interpolated with nothing
    )
    return {
        # The firmware takes the third phase as A + B, which is -C.
        "delta_operate": largest_of_balanced(change(signals["operate"]) * np.array([[1], [1], [-1]])),
        "delta_current": changes.max(axis=1),
        "disturbed": np.packbits(disturbed, axis=1, bitorder="little")[:, 0].astype(np.int64),
    }
