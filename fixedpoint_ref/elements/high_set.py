"""High set: more operate current than any inrush of this plant can draw."""

from ..parameters import Parameters
from ..units import Flags, Ints
from .criteria import Criteria
from .levels import Levels


def high_set_criteria(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Criteria:
    return Criteria(
        signals["operate_peak"], parameters.high_set_level, {"surge": levels.falling}, levels.instant_frames
    )


def high_set(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    return high_set_criteria(signals, parameters, levels).met() & ~levels.secure
