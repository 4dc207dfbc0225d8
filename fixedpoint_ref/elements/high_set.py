"""High set: more operate current than any inrush of this plant can draw."""

from ..parameters import Parameters
from ..series import lasted
from ..units import Flags, Ints
from .levels import Levels


def high_set(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    above = signals["operate_peak"] > parameters.high_set_level
    return lasted(above & ~levels.falling, levels.instant_frames) & ~levels.secure
