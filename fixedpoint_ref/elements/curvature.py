"""Curvature: between the pulses of an inrush, the current arches back towards zero."""

import numpy as np

from ..parameters import Parameters
from ..series import delayed, lasted
from ..units import Flags
from .criteria import Criteria
from .floors import LARGEST, Floors


def curvature_criteria(floors: Floors, parameters: Parameters) -> Criteria:
    arch = np.where(floors.centre < 0, -1 - floors.imaginary, floors.imaginary)
    holds = {
        "pulse": floors.envelope > np.minimum(3 * floors.floor // 2, LARGEST),
        "no_arch": arch <= floors.pickup,
    }
    return Criteria(floors.floor, floors.pickup, holds, parameters.curved_frames)


def curvature(floors: Floors, parameters: Parameters) -> Flags:
    one_phase = lasted(floors.phase == delayed(floors.phase, 1), parameters.curved_frames - 1)
    return curvature_criteria(floors, parameters).met() & one_phase
