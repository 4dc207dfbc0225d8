"""Bipolar: a large current in both directions, where a limb's inrush flows in one."""

import numpy as np

from ..parameters import Parameters
from ..series import any_phase
from ..units import Flags, Ints
from .levels import Levels


def bipolar(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    secure_level = np.maximum(2 * parameters.bipolar_level, levels.swamped * parameters.tick_frames)
    return any_phase(levels.swung_both_ways(np.where(levels.secure, secure_level, parameters.bipolar_level)))
