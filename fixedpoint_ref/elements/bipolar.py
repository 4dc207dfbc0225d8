"""Bipolar: a large current in both directions, where a limb's inrush flows in one."""

import numpy as np

from ..parameters import Parameters
from ..series import any_phase
from ..units import CURRENT_PU, Flags, Ints
from .levels import Levels
from .limbs import own_smooth

_WITHIN_REACH = 12 * CURRENT_PU  # an earth fault that fills an input's 20 pu leaves 13


def bipolar_level(parameters: Parameters, levels: Levels) -> Ints:
    raised = 3 * parameters.bipolar_level // 2
    return np.select(
        [levels.secure, levels.saturated, levels.guarded("inrush")],
        [
            np.maximum(2 * parameters.bipolar_level, levels.swamped * parameters.tick_frames),
            max(raised, min(2 * parameters.bipolar_level, _WITHIN_REACH * parameters.tick_frames)),
            raised,
        ],
        parameters.bipolar_level,
    )


def bipolar(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    return any_phase(
        levels.swung_both_ways(own_smooth(signals, parameters), bipolar_level(parameters, levels))
    )
