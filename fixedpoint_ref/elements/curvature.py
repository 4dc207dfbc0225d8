"""Curvature: between the pulses of an inrush, the current arches back towards zero."""

import numpy as np

from .criteria import Criteria
from .floors import LARGEST, Floors


def curvature(view: Floors) -> Criteria:
    level = view.above_ct_error(view.parameters.pickup, "curvature")
    arch = np.where(view.centre < 0, -1 - view.imaginary, view.imaginary)
    holds = {"pulse": view.envelope > np.minimum(3 * view.floor // 2, LARGEST), "no_arch": arch <= level}
    return Criteria(view.floor, level, holds | view.blocks("curvature"), view.parameters.curved_frames)
