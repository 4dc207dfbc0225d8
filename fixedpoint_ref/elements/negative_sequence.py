"""Negative sequence: a small, lasting unbalance that arises in the zone, as from a few shorted turns."""

import numpy as np

from ..parameters import Parameters
from ..units import PHASOR_PU, Flags
from .criteria import Criteria
from .shapes import Shapes


def negative_sequence_criteria(shapes: Shapes, parameters: Parameters) -> Criteria:
    least = np.where(shapes.unloaded, parameters.negative_level_unloaded, parameters.negative_level)
    twice_through = np.maximum(shapes.negative_sides - shapes.negative, 0)
    level = np.maximum(least, 5 * shapes.restraint // 128) + twice_through // 8
    holds = {
        "lopsided": shapes.lopsided,
        "peaked": shapes.peaked,
        "offset": shapes.offset >= shapes.fundamental // 2 + PHASOR_PU // 4,
        "leak": shapes.leaking,
        "dead_input": shapes.input_dead,
        "heavy_current": shapes.after_heavy_current,
        "balanced": ~shapes.unbalanced,
    }
    return Criteria(shapes.negative, level, holds, parameters.negative_slots)


def negative_sequence(shapes: Shapes, parameters: Parameters) -> Flags:
    return negative_sequence_criteria(shapes, parameters).met()
