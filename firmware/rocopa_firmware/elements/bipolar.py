"""Bipolar: a large current in both directions, where a limb's inrush flows in one."""

from micropython import const

from .. import layout
from ..helpers.arithmetic import larger, negative, smaller
from ..helpers.counters import swung_both_ways
from ..viper import inline, ptr32, words
from .levels import in_long_inrush, in_secure_mode, swamped
from .limbs import residual

_SWINGS = words(3 * 2)

_WITHIN_REACH = const(3072)  # 12 pu: an earth fault that fills an input's 20 pu leaves 13


@inline
def bipolar(row: ptr32, state: ptr32, setting: ptr32) -> int:
    level = setting[layout.BIPOLAR_LEVEL]
    if in_secure_mode(row):
        level = larger(swamped(row, setting) * setting[layout.TICK_FRAMES], level + level)
    elif row[layout.BACKUP] & layout.SATURATED:
        doubled = smaller(level + level, setting[layout.TICK_FRAMES] * _WITHIN_REACH)
        level = larger(level + (level >> 1), doubled)
    elif in_long_inrush(row):
        level += level >> 1
    common = 0
    if setting[layout.GUARDS] & layout.LIMB_GUARD:
        common = residual(row, setting)
    found = 0
    for phase in range(3):
        smooth = row[layout.SMOOTH + phase]
        if negative((row[layout.OPERATE + phase] << 1) + common ^ row[layout.OPERATE + phase]):
            smooth = 0  # its own limb carries under a third of it
        if swung_both_ways(smooth, level, state, _SWINGS + 2 * phase, setting):
            found = 1
    return found
