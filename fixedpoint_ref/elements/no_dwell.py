"""No dwell: the envelope stays high for a whole cycle, where an inrush rests between its pulses."""

import numpy as np

from ..effects import RAISES
from ..series import lasted
from ..units import CURRENT_PU
from ..view import View
from .criteria import Criteria

_REST = round(0.1 * CURRENT_PU)
_REST_FRAMES = 13


def no_dwell(view: View) -> Criteria:
    parameters, raised, pulse = view.parameters, view.under(RAISES, "no_dwell"), view.pulse_q4
    level = np.where(
        raised,
        np.maximum(parameters.no_dwell_level_secure, 2 * view.slope),
        np.maximum(parameters.no_dwell_level, view.slope),
    )
    level = view.above_ct_error(level, "no_dwell")
    ct_tail = np.where(raised, 3 * pulse // 2, pulse - pulse // 8)
    holds = {
        "dwell": lasted(view["operate_peak"] <= np.maximum(_REST, pulse // 256), _REST_FRAMES),
        "lull": view["envelope"] <= ct_tail[:, None],
        "starting": view["starting"] > 0,
    }
    return Criteria(view["envelope"], level, holds, parameters.no_dwell_frames, view.blocks("no_dwell"))
