"""Calibration: ADC codes to currents, with each channel's offset, gain and sampling skew taken out."""

import micropython

from .. import layout
from ..viper import ptr32, uint


@micropython.viper
def calibrate(row: ptr32) -> None:
    # |code - offset| <= 2304 and |gain| <= 7 * 2**12, so the sum needs 27 bits and |current| < 2**14.
    channel = ptr32(uint(row) + layout.CALIBRATE_STATE)
    block_frames = ptr32(uint(row) + layout.SETTINGS)[layout.BLOCK_FRAMES]
    column = uint(row)
    channels = 6
    while channels:
        row = ptr32(column)
        codes = ptr32(column + layout.CODES)
        frames = block_frames
        while frames:
            code = codes[0]
            earlier = channel[layout.CODE_BEFORE] * channel[layout.GAIN_BEFORE_Q12] + channel[layout.BIAS_Q12]
            row[layout.CURRENT] = (code * channel[layout.GAIN_NOW_Q12] + earlier) >> 12
            channel[layout.CODE_BEFORE] = code
            codes = ptr32(uint(codes) + 24)
            row = ptr32(uint(row) + layout.ROW_BYTES)
            frames -= 1
        channel = ptr32(uint(channel) + layout.CHANNEL_BYTES)
        column += 4
        channels -= 1
