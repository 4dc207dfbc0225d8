"""High set: more operate current than any inrush of this plant can draw."""

from micropython import const

from .. import layout
from ..helpers.counters import lasted
from ..viper import inline, ptr32, words
from .levels import in_secure_mode

_RUN = words()
_FRAMES = const(3)  # a wild sample lasts two, after interpolation


@inline
def high_set(row: ptr32, state: ptr32, setting: ptr32) -> int:
    return lasted(
        row[layout.OPERATE_PEAK] > setting[layout.HIGH_SET_LEVEL], state, _RUN, _FRAMES
    ) and not in_secure_mode(row)
