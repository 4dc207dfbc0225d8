"""An over-fluxed core can draw the current of three arcs, but it creeps up, or begins with an inrush."""

import numpy as np

from ..parameters import Parameters
from ..series import age, lasted, magnitude, within
from ..slots import SLOTS
from ..units import PHASOR_PU, Flags
from .shapes import Shapes

_LEAP_SLOTS = 5
_STEP_SLOTS = 14
_CALM_SLOTS = 36


def _is_sudden(shapes: Shapes, level: int) -> Flags:
    """The change over a cycle leaps out of quiet to near the level, or stays near the current's size."""
    was_quiet = within(lasted(4 * shapes.change < level, SLOTS), _LEAP_SLOTS)
    least = np.maximum(magnitude(shapes.positive - shapes.negative), level)
    return lasted(8 * shapes.change > 5 * least, _STEP_SLOTS) | (was_quiet & (8 * shapes.change > 7 * level))


def has_crept_up(shapes: Shapes, parameters: Parameters) -> Flags:
    sudden = _is_sudden(shapes, parameters.restrained_level)
    calm = lasted(
        ~sudden & (shapes.lopsided | (shapes.fundamental <= parameters.restrained_level)), _CALM_SLOTS
    )
    likely = shapes.overfluxed | (shapes.floating_star & ~shapes.unbalanced)
    return (age(calm) < age(sudden)) & likely & (shapes.fundamental < 2 * PHASOR_PU)
