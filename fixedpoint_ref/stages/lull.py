"""The elements that find a weak fault in the lull between the pulses of an inrush."""

from ..elements.curvature import curvature
from ..elements.floors import Floors
from ..elements.plateau import plateau
from ..parameters import Parameters
from ..units import ELEMENTS, Ints

LULL_ELEMENTS = (curvature, plateau)


def lull(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    view = Floors(signals, parameters)
    first, second = (ELEMENTS[element.__name__] * element(view).met() for element in LULL_ELEMENTS)
    return {"lull": first | second}
