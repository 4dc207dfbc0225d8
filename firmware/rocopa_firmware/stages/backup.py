"""The elements, alarms and guards that judge the phasors, each time that those are new."""

import micropython

from .. import layout
from ..elements.alarms import differential_alarm, overflux_alarm
from ..elements.limbs import limbs_rest
from ..elements.negative_sequence import negative_sequence
from ..elements.recurring import recurring
from ..elements.restrained import restrained
from ..elements.shapes import (
    AFTER_WIDE,
    CT_SATURATED,
    LEAKING,
    LONG_INRUSH,
    LOPSIDED,
    one_sided,
    overfluxed,
    track_shapes,
)
from ..helpers.memory import next_row, own_state, settings
from ..viper import ptr32, words

_BITS = words()


@micropython.viper
def backup(row: ptr32) -> None:
    state = own_state(row)
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        if row[layout.VERDICT]:
            track_shapes(row, state, setting)
            bits = state[LEAKING] | state[LONG_INRUSH] | state[CT_SATURATED] | state[AFTER_WIDE]
            bits |= layout.OVERFLUX_GUARD if overfluxed(row, state, setting) else 0
            bits |= layout.ONE_SIDED if one_sided(row, setting) else 0
            if setting[layout.GUARDS] & layout.LIMB_GUARD:
                resting = limbs_rest(row, state, setting)
                bits |= layout.RESTING if resting and state[LOPSIDED] else 0
            bits |= layout.STANDING_DIFFERENTIAL if differential_alarm(row, state, setting) else 0
            bits |= layout.OVERFLUX if overflux_alarm(row, state, setting) else 0
            bits |= layout.RESTRAINED if restrained(row, state, setting) else 0
            bits |= layout.NEGATIVE_SEQUENCE if negative_sequence(row, state, setting) else 0
            bits |= layout.RECURRING if recurring(row, state, setting) else 0
            state[_BITS] = bits
        row[layout.BACKUP] = state[_BITS]
        row = next_row(row)
        frames -= 1
