"""High set: more operate current than any inrush of this plant can draw."""

from .. import layout
from ..viper import inline, ptr32, words
from .levels import in_secure_mode, outlasts_surge

_RUN = words()


@inline
def high_set(row: ptr32, state: ptr32, setting: ptr32) -> int:
    if row[layout.OPERATE_PEAK] <= setting[layout.HIGH_SET_LEVEL]:
        state[_RUN] = 0
        return False
    return outlasts_surge(row, state, _RUN, setting) and not in_secure_mode(row)
