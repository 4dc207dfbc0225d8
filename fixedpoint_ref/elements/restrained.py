"""Restrained: a fundamental above the slope for a cycle, neither lopsided like inrush nor peaked like over-fluxing."""

import numpy as np

from ..parameters import Parameters
from ..series import lasted
from ..slots import SLOTS
from ..units import PHASOR_PU, Flags
from .shapes import Shapes

_FAULT_LEVEL = int(2.5 * PHASOR_PU)


def restrained(shapes: Shapes, parameters: Parameters) -> Flags:
    fundamental = shapes.fundamental
    picked_up = fundamental > np.maximum(shapes.slope, parameters.restrained_level)
    sinusoid = ~shapes.lopsided & ~shapes.peaked & (shapes.offset < fundamental // 2)
    clear_of_secure = (shapes.restraint < _FAULT_LEVEL) & (fundamental > shapes.restraint // 2)
    open_ct = shapes.open_ct & shapes.input_dead & (fundamental < 3 * shapes.restraint // 4)
    blocked = shapes.leaking | open_ct | (shapes.secure & ~clear_of_secure)
    return lasted(picked_up & sinusoid & ~blocked, SLOTS)
