"""A fault outside the zone, and how hard it drives the CTs."""

from micropython import const

from .. import layout
from ..helpers.counters import lasted, within
from ..viper import inline, ptr32, words
from .waveshape import flat_topped

_THROUGH_RUN = words()
_SECURE_LEFT = words()

_CONFIRM_FRAMES = const(8)  # a CT takes longer than this to saturate
BEYOND_LOAD = const(640)  # 2.5 pu
SWAMPING = const(2304)  # 9 pu, which nearly fills an input's span once it is offset
_CLIPPING = const(4352)  # 17 pu, where a restraint from clipped inputs hovers


@inline
def external(row: ptr32, state: ptr32, setting: ptr32) -> int:
    """A change passes through, and leaves under a quarter of itself in the zone. So does a lasting heavy current."""
    change = row[layout.DELTA_CURRENT]
    passing = lasted(
        (change > setting[layout.EXTERNAL_LEVEL] and row[layout.DELTA_OPERATE] << 2 < change)
        or (row[layout.THROUGH] > BEYOND_LOAD and row[layout.OPERATE_PEAK] << 2 < row[layout.THROUGH]),
        state,
        _THROUGH_RUN,
        _CONFIRM_FRAMES,
    )
    return within(passing, state, _SECURE_LEFT, setting[layout.SECURE_FRAMES])


@inline
def heavy(row: ptr32) -> int:
    """It can saturate a CT. That error is not flat-topped, unless the current still passes and clips the inputs."""
    return row[layout.THROUGH_PEAK] > BEYOND_LOAD and (
        not flat_topped(row) or (row[layout.RESTRAINT] > _CLIPPING and row[layout.THROUGH] > BEYOND_LOAD)
    )


@inline
def swamped(row: ptr32) -> int:
    """The CTs or the inputs of both sides may fail, and their error can then have any shape."""
    return row[layout.THROUGH_PEAK] > SWAMPING
