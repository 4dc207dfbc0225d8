"""No dwell: the envelope stays high for a whole cycle, where an inrush rests between its pulses."""

import numpy as np

from ..parameters import Parameters
from ..series import any_phase, lasted
from ..units import CURRENT_PU, Flags, Ints
from .criteria import Criteria
from .levels import Levels

_FLAT = round(0.1 * CURRENT_PU)
_FLAT_FRAMES = 13


def no_dwell_criteria(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Criteria:
    least = np.where(
        levels.secure,
        np.maximum(parameters.no_dwell_level_secure, np.maximum(3 * levels.slope // 2, 64 * levels.swamped)),
        np.maximum(parameters.no_dwell_level, levels.slope),
    )
    ct_tail = np.where(levels.after_wide, 3 * levels.pulse_q4 // 2, levels.pulse_q4 - levels.pulse_q4 // 8)
    resting = np.maximum(_FLAT, levels.one_sided * levels.pulse_q4 // 256)
    holds = {
        "dwell": lasted(signals["operate_peak"] <= resting, _FLAT_FRAMES)[:, None],
        "lull": signals["envelope"] <= (ct_tail + levels.leak)[:, None],
    }
    # The first dwell of a wide inrush is its shortest, and may pass unseen.
    frames = parameters.no_dwell_frames * (4 + levels.after_wide) // 4
    return Criteria(signals["envelope"], least[:, None], holds, frames[:, None])


def no_dwell(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    return any_phase(no_dwell_criteria(signals, parameters, levels).met()) & ~(
        levels.guarded("overflux") | levels.resting
    )
