"""High set: more operate current than any inrush of this plant can draw."""

from .. import effects, layout
from ..helpers.counters import lasted
from ..viper import inline, ptr32, words
from .levels import INSTANT_FRAMES, under

_RUN = words()


@inline
def high_set(row: ptr32, state: ptr32, setting: ptr32) -> int:
    return lasted(
        row[layout.OPERATE_PEAK] > setting[layout.HIGH_SET_LEVEL] and not under(row, effects.BLOCKS_HIGH_SET),
        state,
        _RUN,
        INSTANT_FRAMES,
    )
