"""Restrained: a fundamental above the slope for a cycle, neither lopsided like inrush nor peaked like over-fluxing."""

import numpy as np

from ..parameters import Parameters
from ..series import lasted, magnitude
from ..slots import SLOTS
from ..units import PHASOR_PU, Flags
from .criteria import Criteria
from .shapes import HEAVY, Shapes

_TRUSTED = 9 * PHASOR_PU
_CLIPPING = 17 * PHASOR_PU
_STEP_SLOTS = 14
_CALM_SLOTS = 36


def _has_crept_up(shapes: Shapes, parameters: Parameters) -> Flags:
    """An over-fluxed core can draw the current of three arcs, but never all at once."""
    least = np.maximum(magnitude(shapes.positive - shapes.negative), parameters.restrained_level)
    calm = lasted(~lasted(8 * shapes.change > 5 * least, _STEP_SLOTS), _CALM_SLOTS)
    likely = shapes.overfluxed | (shapes.floating_star & ~shapes.unbalanced)
    return calm & likely & (shapes.fundamental < 2 * PHASOR_PU)


def restrained_criteria(shapes: Shapes, parameters: Parameters) -> Criteria:
    fundamental = shapes.fundamental
    clean = shapes.flat_topped & (shapes.restraint >= HEAVY)
    clean &= (shapes.restraint < _CLIPPING) | (~shapes.single_phase & (shapes.through_peak < _CLIPPING))
    holds = {
        "lopsided": shapes.lopsided,
        "peaked": shapes.peaked,
        "offset": shapes.offset >= fundamental // 2,
        "leak": shapes.leaking,
        "dead_input": shapes.input_dead
        & (fundamental < 3 * np.minimum(shapes.restraint, shapes.through_peak) // 4),
        "heavy_current": shapes.after_heavy_current & (fundamental <= shapes.restraint - _TRUSTED * clean),
        "saturated": shapes.saturated,
        "gradual": _has_crept_up(shapes, parameters),
    }
    return Criteria(fundamental, np.maximum(shapes.slope, parameters.restrained_level), holds, SLOTS)


def restrained(shapes: Shapes, parameters: Parameters) -> Flags:
    return restrained_criteria(shapes, parameters).met()
