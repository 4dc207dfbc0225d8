"""Fast delta: a large, sudden change of operate current in a transformer that was loaded and quiet."""

from .. import layout
from ..viper import inline, ptr32, words
from .levels import in_secure_mode, outlasts_surge

_RUN = words()


@inline
def fast_delta(row: ptr32, state: ptr32, setting: ptr32) -> int:
    change = row[layout.DELTA_OPERATE]
    if row[layout.MODE] & layout.ONSET:
        change += change >> 1  # so two thirds of the level will do
    if change <= setting[layout.FAST_DELTA_LEVEL]:
        state[_RUN] = 0
        return False
    return (
        outlasts_surge(row, state, _RUN, setting)
        and row[layout.MODE] & layout.FAST_WINDOW
        and not in_secure_mode(row)
    )
