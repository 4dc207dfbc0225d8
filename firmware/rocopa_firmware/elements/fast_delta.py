"""Fast delta: a large, sudden change of operate current in a transformer that was loaded and quiet."""

from micropython import const

from .. import layout
from ..helpers.counters import lasted
from ..viper import inline, ptr32, words
from .levels import in_secure_mode

_RUN = words()
_FRAMES = const(3)


@inline
def fast_delta(row: ptr32, state: ptr32, setting: ptr32) -> int:
    change = row[layout.DELTA_OPERATE]
    if row[layout.MODE] & layout.ONSET:
        change += change >> 1  # so two thirds of the level will do
    return (
        lasted(change > setting[layout.FAST_DELTA_LEVEL], state, _RUN, _FRAMES)
        and row[layout.MODE] & layout.FAST_WINDOW
        and not in_secure_mode(row)
    )
