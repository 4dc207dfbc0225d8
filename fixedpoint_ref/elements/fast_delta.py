"""Fast delta: a large, sudden change of operate current in a transformer that was loaded and quiet."""

import numpy as np

from ..parameters import Parameters
from ..units import FAST_WINDOW, ONSET, Flags, Ints
from .criteria import Criteria
from .levels import Levels


def fast_delta_criteria(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Criteria:
    change = signals["delta_operate"]
    change = np.where(signals["mode"] & ONSET, 3 * change // 2, change)
    return Criteria(change, parameters.fast_delta_level, {"surge": levels.falling}, levels.instant_frames)


def fast_delta(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    armed = (signals["mode"] & FAST_WINDOW > 0) & ~levels.secure
    return fast_delta_criteria(signals, parameters, levels).met() & armed
