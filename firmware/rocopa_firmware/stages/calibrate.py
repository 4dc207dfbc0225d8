"""Calibration: ADC codes to currents, with each channel's offset, gain and sampling skew taken out."""

import micropython

from .. import layout
from ..viper import ptr32, uint


@micropython.viper
def calibrate(row: ptr32) -> None:
    # |code - offset| <= 2304 and |gain| <= 7 * 2**12, so the sum needs 27 bits and |current| < 2**14.
    state = ptr32(uint(row) + layout.CALIBRATE_STATE)
    codes = ptr32(uint(row) + layout.CODES)
    frames = ptr32(uint(row) + layout.SETTINGS)[layout.BLOCK_FRAMES]
    while frames:
        for channel in range(6):
            scaled = state[layout.CODE_BEFORE + channel] * state[layout.GAIN_BEFORE_Q12 + channel]
            state[layout.CODE_BEFORE + channel] = codes[channel]
            scaled += state[layout.CODE_BEFORE + channel] * state[layout.GAIN_NOW_Q12 + channel]
            row[layout.CURRENT + channel] = (scaled + state[layout.BIAS_Q12 + channel]) >> 12
        codes = ptr32(uint(codes) + 24)
        row = ptr32(uint(row) + layout.ROW_BYTES)
        frames -= 1
