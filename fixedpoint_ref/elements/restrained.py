"""Restrained: a fundamental above the slope for a cycle, neither lopsided like inrush nor peaked like over-fluxing."""

import numpy as np

from ..parameters import Parameters
from ..slots import SLOTS
from ..units import PHASOR_PU, Flags
from .criteria import Criteria
from .gradual import has_crept_up
from .shapes import HEAVY, Shapes

_TRUSTED = 9 * PHASOR_PU
_CLIPPING = 17 * PHASOR_PU
_GRADUAL_SLOTS = 100 * SLOTS


def restrained_criteria(shapes: Shapes, parameters: Parameters) -> Criteria:
    fundamental = shapes.fundamental
    clean = shapes.flat_topped & (shapes.restraint >= HEAVY)
    maybe_clipped = (shapes.restraint >= _CLIPPING) & (
        shapes.single_phase | (shapes.through_peak >= _CLIPPING)
    )
    clean &= ~(maybe_clipped & shapes.still_passing)
    holds = {
        "lopsided": shapes.lopsided,
        "peaked": shapes.peaked,
        "offset": shapes.offset >= fundamental // 2,
        "leak": shapes.leaking,
        "dead_input": shapes.input_dead
        & (fundamental < 3 * np.minimum(shapes.restraint, shapes.through_peak) // 4),
        "heavy_current": shapes.after_heavy_current & (fundamental <= shapes.restraint - _TRUSTED * clean),
        "saturated": shapes.saturated,
    }
    slots = np.where(has_crept_up(shapes, parameters), _GRADUAL_SLOTS, SLOTS)
    return Criteria(fundamental, np.maximum(shapes.slope, parameters.restrained_level), holds, slots)


def restrained(shapes: Shapes, parameters: Parameters) -> Flags:
    return restrained_criteria(shapes, parameters).met()
