"""High set: more operate current than any inrush of this plant can draw."""

from ..parameters import Parameters
from ..series import lasted
from ..units import Flags, Ints
from .levels import Levels

_FRAMES = 3


def high_set(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    return lasted(signals["operate_peak"] > parameters.high_set_level, _FRAMES) & ~levels.secure
