"""The elements that judge each frame, joined with those of the stages before. None operates in the first cycle."""

import numpy as np

from ..elements.bipolar import bipolar
from ..elements.fast_delta import fast_delta, window
from ..elements.high_set import high_set
from ..elements.no_dwell import no_dwell
from ..elements.rocopa import rocopa
from ..parameters import Parameters
from ..units import ELEMENTS, OPEN_CT, SECURE, Ints
from ..view import View

FRAME_ELEMENTS = (
    rocopa,
    no_dwell,
    bipolar,
    high_set,
    fast_delta,
)


def trip(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    view = View(signals, parameters)
    elements = signals["lull"] | signals["backup"] - signals["alarms"]
    for element in FRAME_ELEMENTS:
        elements |= ELEMENTS[element.__name__] * element(view).met()
    is_open = view.holds("open_ct")
    elements &= np.where(is_open, parameters.enabled_open_ct, -1) & parameters.enabled
    return {
        "mode": window(view) + SECURE * view.holds("external") + OPEN_CT * is_open,
        "elements": np.where(signals["starting"], 0, elements),
    }
