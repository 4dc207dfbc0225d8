"""ADC codes to currents."""

import numpy as np

from ..parameters import Parameters
from ..series import delayed
from ..units import ADC_MIDDLE, Ints

_BAND_COUNTS = 32


def bands(parameters: Parameters) -> Ints:
    """For each input, a current that is beyond noise and the offset of a board that is not calibrated."""
    return _BAND_COUNTS * np.abs(parameters.gain_q12) // 4096


def calibrate(codes: Ints, parameters: Parameters) -> dict[str, Ints]:
    gain, skew, offset = (
        np.array(v)[:, None] for v in (parameters.gain_q12, parameters.skew_q8, parameters.offset_q4)
    )
    counts = codes - ADC_MIDDLE
    # A channel that is sampled late is interpolated back to the frame's instant.
    scaled = gain * counts - (gain * skew // 256) * (counts - delayed(counts, 1)) - gain * offset // 16
    return {"current": (scaled + 2048) // 4096}
