"""External-fault detector, and the window of the fast delta element."""

import numpy as np

from ..parameters import Parameters
from ..series import age, delayed, lasted, within
from ..units import CURRENT_PU, FAST_WINDOW, ONSET, RATE_HZ, SECURE, Ints

_QUIET_FRAMES = int(RATE_HZ)


def external(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    change = signals["delta_current"]
    least = np.maximum(parameters.external_level, signals["restraint"] // 4)
    passing = (change > least) & (4 * signals["delta_operate"] < change)
    through, operate = signals["through"], signals["operate_peak"]
    passing |= (through > round(2.5 * CURRENT_PU)) & (4 * operate < through)
    secure = within(lasted(passing, 8), parameters.secure_frames)

    disturbed = lasted(change > round(0.15 * CURRENT_PU) + signals["restraint"] // 8, 3)
    unloaded = lasted(through - operate <= round(0.25 * CURRENT_PU), 41)
    assumed = _QUIET_FRAMES * parameters.start_quiet
    quiet_for = delayed(age(disturbed | unloaded, before=-assumed) + 1, 1, start=assumed)
    since = age(disturbed & (quiet_for >= _QUIET_FRAMES))
    window, onset = since < parameters.swing_frames, since < 2 * parameters.tick_frames
    return {"mode": SECURE * secure + FAST_WINDOW * window + ONSET * onset}
