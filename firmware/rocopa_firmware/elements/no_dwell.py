"""No dwell: the envelope stays high for a whole cycle, where an inrush rests between its pulses."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import larger
from ..helpers.counters import lasted, run_length
from ..viper import inline, ptr32, words
from .levels import LEAK, PULSE_Q4, SLOPE, in_secure_mode, swamped

_FLAT_RUN = words()
_RUNS = words(3)

_FLAT = const(26)  # 0.1 pu
_FLAT_FRAMES = const(13)
_LONGEST_RUN = const(1 << 16)
_OUT_OF_REACH = const(1 << 28)


@inline
def _ct_tail(row: ptr32, state: ptr32) -> int:
    """22 % of the recent peak, or 3/8 after a wide inrush."""
    return (
        state[PULSE_Q4] + (state[PULSE_Q4] >> 1)
        if row[layout.BACKUP] & layout.WIDE
        else state[PULSE_Q4] - (state[PULSE_Q4] >> 3)
    )


@inline
def _is_resting(row: ptr32, state: ptr32) -> int:
    """The dwell of a wide inrush is short, and a CT lifts it by up to a sixteenth of the peak."""
    return row[layout.OPERATE_PEAK] <= _FLAT or (
        row[layout.BACKUP] & layout.ONE_SIDED and row[layout.OPERATE_PEAK] <= state[PULSE_Q4] >> 8
    )


@inline
def no_dwell(row: ptr32, state: ptr32, setting: ptr32) -> int:
    level = state[SLOPE]
    if in_secure_mode(row):
        level += level >> 1  # a saturated CT leaves no dwell either
        level = larger(setting[layout.NO_DWELL_LEVEL_SECURE], level)
        level = larger(swamped(row, setting) << 6, level)
    else:
        level = larger(setting[layout.NO_DWELL_LEVEL], level)
    level = larger(_ct_tail(row, state) + state[LEAK], level)
    # The envelope's filter bridges a short dwell, so look for one in the current itself too.
    if lasted(_is_resting(row, state), state, _FLAT_RUN, _FLAT_FRAMES):
        level = _OUT_OF_REACH
    frames = setting[layout.NO_DWELL_FRAMES]
    if row[layout.BACKUP] & layout.WIDE:
        frames += frames >> 2  # its first dwell is its shortest, and may pass unseen
    found = 0
    for phase in range(3):
        run = run_length(row[layout.ENVELOPE + phase] > level, state, _RUNS + phase, _LONGEST_RUN)
        if run >= frames:
            found = 1
    # The envelope makes too much of harmonics, and an over-fluxed core draws little else.
    return found and not row[layout.BACKUP] & (layout.OVERFLUX_GUARD | layout.RESTING)
