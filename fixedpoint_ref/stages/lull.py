"""The elements that find a weak fault in the lull between the pulses of an inrush."""

from ..elements.curvature import curvature
from ..elements.floors import Floors
from ..elements.plateau import level_stretch, plateau
from ..parameters import Parameters
from ..units import ELEMENTS, LEVEL_STRETCH, Ints


def lull(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    floors = Floors(signals, parameters)
    stretch = level_stretch(floors, parameters)
    return {
        "lull": ELEMENTS["curvature"] * curvature(floors, parameters)
        + ELEMENTS["plateau"] * plateau(stretch, parameters)
        + LEVEL_STRETCH * stretch
    }
