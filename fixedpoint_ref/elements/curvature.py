"""Curvature: between the pulses of an inrush, the current arches back towards zero."""

import numpy as np

from .criteria import Criteria
from .floors import LARGEST, Floors


def curvature(view: Floors) -> Criteria:
    arch = np.where(view.centre < 0, -1 - view.imaginary, view.imaginary)
    holds = {"pulse": view.envelope > np.minimum(3 * view.floor // 2, LARGEST), "no_arch": arch <= view.level}
    return Criteria(view.floor, view.level, holds | view.blocks("curvature"), view.parameters.curved_frames)
