"""Negative sequence: a small, lasting unbalance that arises in the zone, as from a few shorted turns."""

import numpy as np

from ..parameters import Parameters
from ..series import lasted
from ..units import PHASOR_PU, Flags
from .shapes import Shapes


def negative_sequence(shapes: Shapes, parameters: Parameters) -> Flags:
    least = np.where(shapes.unloaded, parameters.negative_level_unloaded, parameters.negative_level)
    twice_through = np.maximum(shapes.negative_sides - shapes.negative, 0)
    level = np.maximum(least, 21 * shapes.restraint // 512) + twice_through // 8
    blocked = (
        shapes.lopsided | shapes.peaked | shapes.input_dead | shapes.after_heavy_current | shapes.leaking
    )
    blocked |= shapes.offset >= shapes.fundamental // 2 + PHASOR_PU // 4
    return lasted((shapes.negative > level) & shapes.unbalanced & ~blocked, parameters.negative_slots)
