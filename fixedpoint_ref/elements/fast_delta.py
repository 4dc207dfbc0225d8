"""Fast delta: a large, sudden change of operate current in a transformer that was loaded and quiet."""

import numpy as np

from ..parameters import Parameters
from ..series import lasted
from ..units import FAST_WINDOW, ONSET, Flags, Ints
from .levels import Levels


def fast_delta(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    change, mode = signals["delta_operate"], signals["mode"]
    change = np.where(mode & ONSET, 3 * change // 2, change)
    above = (change > parameters.fast_delta_level) & ~levels.falling
    return lasted(above, levels.instant_frames) & (mode & FAST_WINDOW > 0) & ~levels.secure
