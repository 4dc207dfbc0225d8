"""Restrained: a fundamental above the slope for a cycle, neither lopsided like inrush nor peaked like over-fluxing."""

import numpy as np

from ..parameters import Parameters
from ..series import lasted
from ..slots import SLOTS
from ..units import Flags
from .shapes import Shapes


def restrained(shapes: Shapes, parameters: Parameters) -> Flags:
    fundamental = shapes.fundamental
    picked_up = fundamental > np.maximum(shapes.slope, parameters.restrained_level)
    sinusoid = ~shapes.lopsided & ~shapes.peaked & (shapes.offset < fundamental // 2)
    lost_input = shapes.input_dead & (
        fundamental < 3 * np.minimum(shapes.restraint, shapes.through_peak) // 4
    )
    ct_error = shapes.after_heavy_current & (fundamental <= shapes.restraint)
    blocked = shapes.leaking | lost_input | ct_error
    return lasted(picked_up & sinusoid & ~blocked, SLOTS)
