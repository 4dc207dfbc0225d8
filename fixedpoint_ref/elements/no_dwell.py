"""No dwell: the envelope stays high for a whole cycle, where an inrush rests between its pulses."""

import numpy as np

from ..parameters import Parameters
from ..series import any_phase, lasted
from ..units import CURRENT_PU, Flags, Ints
from .levels import Levels

_FLAT = round(0.1 * CURRENT_PU)
_FLAT_FRAMES = 13


def no_dwell(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    least = np.where(
        levels.secure,
        np.maximum(parameters.no_dwell_level_secure, np.maximum(3 * levels.slope // 2, 64 * levels.swamped)),
        np.maximum(parameters.no_dwell_level, levels.slope),
    )
    ct_tail = np.where(levels.saturated, 2 * levels.pulse_q4, levels.pulse_q4 - levels.pulse_q4 // 8)
    high = signals["envelope"] > np.maximum(least, ct_tail + levels.leak)[:, None]
    resting = np.maximum(_FLAT, levels.one_sided * levels.pulse_q4 // 256)
    flat = lasted(signals["operate_peak"] <= resting, _FLAT_FRAMES)
    return any_phase(lasted(high & ~flat[:, None], parameters.no_dwell_frames)) & ~levels.guarded("overflux")
