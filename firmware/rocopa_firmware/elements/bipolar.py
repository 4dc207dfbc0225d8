"""Bipolar: a large current in both directions, where a limb's inrush flows in one."""

from .. import effects, layout
from ..helpers.arithmetic import larger
from ..helpers.counters import swung_both_ways
from ..viper import inline, ptr32, words
from .levels import under

_SWINGS = words(3 * 2)


@inline
def bipolar(row: ptr32, state: ptr32, setting: ptr32) -> int:
    level = setting[layout.BIPOLAR_LEVEL]
    if under(row, effects.RAISES_BIPOLAR):
        level += level >> 1
    if under(row, effects.CT_ERROR_BIPOLAR):  # the smoothed current is the sum of a tick
        level = larger((row[layout.CT_ERROR] >> 6) * setting[layout.TICK_FRAMES], level)
    found = 0
    for phase in range(3):
        if swung_both_ways(row[layout.SMOOTH + phase], level, state, _SWINGS + 2 * phase, setting):
            found = 1
    return found
