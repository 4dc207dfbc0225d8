"""Curvature: between the pulses of an inrush, the current arches back towards zero."""

import numpy as np

from ..parameters import Parameters
from ..series import delayed, lasted
from ..units import Flags
from .floors import LARGEST, Floors


def curvature(floors: Floors, parameters: Parameters) -> Flags:
    near_floor = (floors.floor > floors.pickup) & (
        floors.envelope <= np.minimum(3 * floors.floor // 2, LARGEST)
    )
    arch = np.where(floors.centre < 0, -1 - floors.imaginary, floors.imaginary)
    one_phase = lasted(floors.phase == delayed(floors.phase, 1), parameters.curved_frames - 1)
    return lasted(near_floor & (arch > floors.pickup), parameters.curved_frames) & one_phase
