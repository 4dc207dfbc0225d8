"""Trip logic: any element that is switched on trips."""

import micropython

from .. import layout
from ..elements.bipolar import bipolar
from ..elements.fast_delta import fast_delta
from ..elements.high_set import high_set
from ..elements.levels import false_plateau, in_secure_mode, track_levels
from ..elements.no_dwell import no_dwell
from ..elements.rocopa import rocopa
from ..helpers.counters import lasted
from ..helpers.memory import next_row, own_state, settings
from ..viper import ptr32, words

_AGE = words()


@micropython.viper
def trip(row: ptr32) -> None:
    state = own_state(row)
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        track_levels(row, state, setting)
        elements = row[layout.LULL] & (layout.CURVATURE | layout.PLATEAU)
        if in_secure_mode(row) or row[layout.BACKUP] & layout.RESTING:
            elements = 0
        elif elements:
            if row[layout.BACKUP] & layout.SATURATED:
                elements &= layout.PLATEAU
            if false_plateau(row):
                elements &= layout.CURVATURE
        elements |= row[layout.BACKUP] & -layout.RESTRAINED  # the other bits are never enabled
        elements |= layout.ROCOPA if rocopa(row, state, setting) else 0
        elements |= layout.NO_DWELL if no_dwell(row, state, setting) else 0
        elements |= layout.BIPOLAR if bipolar(row, state, setting) else 0
        elements |= layout.HIGH_SET if high_set(row, state, setting) else 0
        elements |= layout.FAST_DELTA if fast_delta(row, state, setting) else 0

        # Nothing trips in the first cycle, while the filters fill, nor before an input can be in doubt.
        if not lasted(True, state, _AGE, setting[layout.CYCLE_FRAMES] + 2):
            elements = 0
        if row[layout.MODE] & layout.OPEN_CT:
            elements &= setting[layout.ENABLED_OPEN_CT]
        row[layout.ELEMENTS] = elements & setting[layout.ENABLED]
        row = next_row(row)
        frames -= 1
