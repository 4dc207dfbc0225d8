"""Open-CT detector."""

import numpy as np

from ..parameters import Parameters
from ..series import age, lasted, magnitude
from ..units import CURRENT_PU, OPEN_CT, Ints


def open_ct(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    dead_channels = np.zeros_like(signals["mode"])
    for channel in range(6):
        # A channel is looked at every sixth frame, and keeps its state until the next look.
        dead = lasted(magnitude(signals["current"][:, channel, channel::6]) <= round(0.12 * CURRENT_PU), 7)
        later = dead_channels[:, channel:]
        later += dead.repeat(6, axis=1)[:, : later.shape[1]]
    operate, through, least = signals["operate_peak"], signals["through"], round(0.15 * CURRENT_PU)
    # The missing current leaves an operate current of about 0.6 of the load.
    stands_in = (operate > least) & (operate < through) & (2 * operate > signals["restraint"] - least)
    since_seen = age((dead_channels == 1) & (through > round(0.25 * CURRENT_PU)) & stands_in)
    since_fault = age(signals["restraint"] >= round(2.5 * CURRENT_PU))
    is_open = since_seen < np.minimum(since_fault, parameters.swing_frames)
    return {"mode": signals["mode"] + OPEN_CT * is_open}
