"""Trip logic: any element that is switched on trips."""

import numpy as np

from ..elements.bipolar import bipolar
from ..elements.fast_delta import fast_delta
from ..elements.high_set import high_set
from ..elements.levels import Levels
from ..elements.no_dwell import no_dwell
from ..elements.rocopa import rocopa
from ..parameters import Parameters
from ..units import ELEMENTS, OPEN_CT, Ints

_ELEMENTS = (
    rocopa,
    no_dwell,
    bipolar,
    high_set,
    fast_delta,
)


def trip(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    levels = Levels(signals, parameters)
    allowed = ELEMENTS["curvature"] * ~levels.saturated + ELEMENTS["plateau"] * ~levels.false_plateau
    elements = np.where(levels.secure | levels.resting, 0, signals["lull"] & allowed)
    elements |= signals["backup"] & -ELEMENTS["restrained"]  # the other bits are never enabled
    for element in _ELEMENTS:
        elements |= ELEMENTS[element.__name__] * element(signals, parameters, levels)
    elements &= np.where(signals["mode"] & OPEN_CT, parameters.enabled_open_ct, -1) & parameters.enabled
    elements[..., : parameters.cycle_frames + 1] = 0
    return {"elements": elements}
