"""The elements that judge each frame, joined with those of the stages before. None operates in the first cycle."""

import micropython

from .. import effects, layout
from ..elements.bipolar import bipolar
from ..elements.fast_delta import fast_delta
from ..elements.high_set import high_set
from ..elements.levels import track_pulse, under
from ..elements.no_dwell import no_dwell
from ..elements.rocopa import rocopa
from ..helpers.memory import next_row, own_state, settings
from ..viper import ptr32


@micropython.viper
def trip(row: ptr32) -> None:
    state = own_state(row)
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        track_pulse(row, state)
        row[layout.MODE] = 0
        elements = row[layout.ELEMENTS]
        elements |= layout.ROCOPA if rocopa(row, state, setting) else 0
        elements |= layout.NO_DWELL if no_dwell(row, state, setting) else 0
        elements |= layout.BIPOLAR if bipolar(row, state, setting) else 0
        elements |= layout.HIGH_SET if high_set(row, state, setting) else 0
        elements |= layout.FAST_DELTA if fast_delta(row, state, setting) else 0

        if row[layout.STARTING]:
            elements = 0
        if under(row, effects.EXTERNAL):
            row[layout.MODE] = row[layout.MODE] | layout.SECURE
        if under(row, effects.OPEN_CT):
            row[layout.MODE] = row[layout.MODE] | layout.OPEN_CT
            elements &= setting[layout.ENABLED_OPEN_CT]
        row[layout.ELEMENTS] = elements & setting[layout.ENABLED]
        row = next_row(row)
        frames -= 1
