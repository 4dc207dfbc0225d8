"""Restrained: a fundamental above the slope for a cycle, neither lopsided like inrush nor peaked like over-fluxing."""

import numpy as np

from ..parameters import Parameters
from ..series import lasted
from ..slots import SLOTS
from ..units import PHASOR_PU, Flags
from .shapes import HEAVY, Shapes

_TRUSTED = 9 * PHASOR_PU
_CLIPPING = 17 * PHASOR_PU


def restrained(shapes: Shapes, parameters: Parameters) -> Flags:
    fundamental = shapes.fundamental
    picked_up = fundamental > np.maximum(shapes.slope, parameters.restrained_level)
    sinusoid = ~shapes.lopsided & ~shapes.peaked & (shapes.offset < fundamental // 2)
    lost_input = shapes.input_dead & (
        fundamental < 3 * np.minimum(shapes.restraint, shapes.through_peak) // 4
    )
    clean = shapes.flat_topped & (shapes.restraint >= HEAVY)
    clean &= ~shapes.single_phase | (shapes.restraint < _CLIPPING)
    ct_error = fundamental <= shapes.restraint - _TRUSTED * clean
    blocked = shapes.leaking | lost_input | (shapes.after_heavy_current & ct_error) | shapes.saturated
    return lasted(picked_up & sinusoid & ~blocked, SLOTS)
