"""The elements that find a weak fault in the lull between the pulses of an inrush. They follow the largest phase."""

import micropython

from .. import layout
from ..elements.curvature import curvature
from ..elements.floors import track_floors
from ..elements.plateau import plateau
from ..helpers.arithmetic import larger
from ..helpers.memory import moved, next_row, own_state, settings
from ..viper import ptr32


@micropython.viper
def lull(row: ptr32) -> None:
    state = own_state(row)
    setting = settings(row)
    frames = setting[layout.BLOCK_FRAMES]
    while frames:
        phase = row
        for other in range(1, 3):
            if row[layout.ENVELOPE + other] > phase[layout.ENVELOPE]:
                phase = moved(row, 4 * other)
        envelope = phase[layout.ENVELOPE]
        track_floors(row, envelope, state)
        # They work under an inrush, whose DC may always have saturated a CT.
        level = larger(row[layout.CT_ERROR], setting[layout.PICKUP])
        row[layout.LULL] = 0
        if curvature(row, phase, envelope, level, state, setting):
            row[layout.LULL] = layout.CURVATURE
        if plateau(row, phase, envelope, level, state, setting):
            row[layout.LULL] = row[layout.LULL] | layout.PLATEAU
        row = next_row(row)
        frames -= 1
