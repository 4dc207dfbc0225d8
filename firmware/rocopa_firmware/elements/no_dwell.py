"""No dwell: the envelope stays high for a whole cycle, where an inrush rests between its pulses."""

from micropython import const

from .. import effects, layout
from ..helpers.arithmetic import larger
from ..helpers.counters import lasted
from ..viper import inline, ptr32, words
from .levels import PULSE_Q4, above_ct_error, slope, under

_REST_RUN = words()
_RUNS = words(3)

_REST = const(26)  # 0.1 pu
_REST_BITS = const(8)  # or a sixteenth of the recent peak, by which a CT can lift a dwell
_REST_FRAMES = const(13)
_OUT_OF_REACH = const(1 << 28)


@inline
def _level(row: ptr32, state: ptr32, setting: ptr32) -> int:
    """It must also pass the tail of a saturated CT: 22 % of the recent peak, or 3/8 once it is raised."""
    level = slope(row, setting)
    tail = state[PULSE_Q4]
    if under(row, effects.RAISES_NO_DWELL):
        level = larger(level + level, setting[layout.NO_DWELL_LEVEL_SECURE])
        tail += tail >> 1
    else:
        level = larger(level, setting[layout.NO_DWELL_LEVEL])
        tail -= tail >> 3
    level = above_ct_error(level, row, effects.CT_ERROR_NO_DWELL)
    return larger(tail, level)


@inline
def no_dwell(row: ptr32, state: ptr32, setting: ptr32) -> int:
    level = _level(row, state, setting)
    # The envelope's filter bridges a short dwell, so look for one in the current itself too.
    rest = larger(state[PULSE_Q4] >> _REST_BITS, _REST)
    if lasted(row[layout.OPERATE_PEAK] <= rest, state, _REST_RUN, _REST_FRAMES) or row[layout.STARTING]:
        level = _OUT_OF_REACH
    found = 0
    for phase in range(3):
        if lasted(
            row[layout.ENVELOPE + phase] > level, state, _RUNS + phase, setting[layout.NO_DWELL_FRAMES]
        ):
            found = 1
    return found and not under(row, effects.BLOCKS_NO_DWELL)
