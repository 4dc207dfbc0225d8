"""Fast delta: a large, sudden change of operate current in a transformer that was loaded and quiet."""

import numpy as np

from ..parameters import Parameters
from ..series import lasted
from ..units import FAST_WINDOW, ONSET, Flags, Ints
from .levels import Levels

_FRAMES = 3


def fast_delta(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    change, mode = signals["delta_operate"], signals["mode"]
    change = np.where(mode & ONSET, 3 * change // 2, change)
    return lasted(change > parameters.fast_delta_level, _FRAMES) & (mode & FAST_WINDOW > 0) & ~levels.secure
