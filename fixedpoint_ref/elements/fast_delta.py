"""Fast delta: a large, sudden change of operate current. No inrush can start in a second of quiet load."""

import numpy as np

from ..series import age, delayed, lasted
from ..units import CURRENT_PU, FAST_WINDOW, ONSET, RATE_HZ, Ints
from ..view import View
from .criteria import Criteria
from .high_set import INSTANT_FRAMES

_QUIET_FRAMES = int(RATE_HZ)


def window(view: View) -> Ints:
    """Its bits of `mode`. It opens at the first disturbance after the quiet."""
    parameters, starting = view.parameters, view["starting"] > 0
    disturbed = lasted(view["delta_current"] > round(0.15 * CURRENT_PU) + view["restraint"] // 8, 3)
    hides_a_sag = view["through_peak"] - view["fundamental"] // 64 <= round(0.25 * CURRENT_PU)
    unquiet = np.where(starting, not parameters.start_quiet, disturbed | hides_a_sag | view.holds("unloaded"))
    since = age(disturbed & (delayed(age(unquiet), 1) >= _QUIET_FRAMES))
    return FAST_WINDOW * (since < parameters.swing_frames) + ONSET * (since < 2 * parameters.tick_frames)


def fast_delta(view: View) -> Criteria:
    mode, change = window(view), view["delta_operate"]
    holds = view.blocks("fast_delta") | {"unarmed": mode == 0}
    change = np.where(mode & ONSET, 3 * change // 2, change)
    return Criteria(change, view.parameters.fast_delta_level, holds, INSTANT_FRAMES)
