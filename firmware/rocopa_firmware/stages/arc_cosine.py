"""Published scheme, eq. 15: RoCoPA from the real part of the weight, in steps of 0.1073 Hz."""

import micropython
from micropython import const

from .. import layout
from ..helpers.memory import moved, settings
from ..viper import ptr32

_MOST_GAP = const(10_000_000)  # 340 Hz, which keeps the sums for SF in 31 bits
_TWELFTH_Q8 = const(21)


@micropython.viper
def arc_cosine(row: ptr32) -> None:
    # acos(1 - x) = sqrt(2x) (1 + x/12) to 0.003 % here. The gap x is Q28, so its root is Q14 and below 3,163.
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        phases = 3
        while phases:
            gap = 0 - row[layout.WEIGHT_REAL]
            root = 0
            if gap > 0:
                if gap > _MOST_GAP:
                    gap = _MOST_GAP
                # The tangent at 2**bits is at most 25 % high, so two of Newton's steps leave it at most 1 high.
                if gap >> 16:
                    bits = 11 if gap >> 20 else 9
                elif gap >> 8:
                    bits = 7 if gap >> 12 else 5
                else:
                    bits = 3 if gap >> 4 else 1
                root = ((gap >> bits) + (1 << bits)) >> 1
                root = (gap // root + root) >> 1
                root = (gap // root + root) >> 1
                root += (gap - root * root) >> 31
                root += ((gap >> 10) * root * _TWELFTH_Q8) >> 26
            row[layout.FREQUENCY] = root
            row = moved(row, 4)
            phases -= 1
        row = moved(row, layout.ROW_BYTES - 12)
        frames -= 1
