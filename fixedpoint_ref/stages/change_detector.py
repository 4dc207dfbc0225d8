"""Published scheme: one window for each change."""

import numpy as np

from ..parameters import Parameters
from ..series import age, onsets
from ..units import CURRENT_PU, PHASOR_PU, Ints

_VERDICT_FRAMES = 16


def change_detector(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    changed = signals["delta_operate"] * (PHASOR_PU // CURRENT_PU) > parameters.pickup
    since = age(onsets(changed, parameters.cycle_frames)).astype(np.int64)
    position = np.where(since < parameters.window_end + _VERDICT_FRAMES, since + 1, 0)
    return {"position": position, "mode": np.zeros_like(position)}
