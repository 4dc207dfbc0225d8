"""RoCoPA: a current above pickup that turns steadily at line frequency, and swings both ways."""

import numpy as np

from ..effects import RAISES
from ..units import OFF_FREQUENCY, PHASOR_PU, Ints
from ..view import View
from .criteria import Criteria

_PHASE_BITS = np.array([[1], [2], [4]])
_NOISE_ROOM = round(0.03 * PHASOR_PU)


def sf_limit(view: View) -> Ints:
    """The limit on `max_sf` that is in force."""
    return np.where(view.under(RAISES, "rocopa"), view.parameters.sf_limit_secure, view.parameters.sf_limit)


def rocopa(view: View) -> Criteria:
    parameters, changing = view.parameters, view["changing"]
    pickup = parameters.pickup + _NOISE_ROOM * (view["fundamental"] <= parameters.pickup)
    swing = parameters.swing_floor + view["restraint"] * view.under(RAISES, "rocopa")
    holds = {
        "unsteady": (changing & OFF_FREQUENCY > 0) | (view["max_sf"] >= sf_limit(view)),
        "one_sided": ~view.swung_both_ways(np.maximum(swing, 3 * view.pulse_q4 // 32)),
        "smaller_phase": changing[:, None] & _PHASE_BITS == 0,
    }
    level = view.above_ct_error(np.maximum(view.slope, pickup), "rocopa")
    return Criteria(np.minimum(view["envelope"], view["amplitude"]), level, holds)
