"""Bipolar: a large current in both directions, where a limb's inrush flows in one."""

import numpy as np

from ..parameters import Parameters
from ..series import any_phase
from ..units import Flags, Ints
from .levels import Levels
from .limbs import own_smooth


def bipolar_level(parameters: Parameters, levels: Levels) -> Ints:
    return np.select(
        [levels.secure | levels.saturated, levels.guarded("inrush")],
        [
            np.maximum(2 * parameters.bipolar_level, levels.swamped * parameters.tick_frames),
            3 * parameters.bipolar_level // 2,
        ],
        parameters.bipolar_level,
    )


def bipolar(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    return any_phase(
        levels.swung_both_ways(own_smooth(signals, parameters), bipolar_level(parameters, levels))
    )
