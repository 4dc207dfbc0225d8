"""RoCoPA: a current above pickup that turns steadily at line frequency, and swings both ways."""

import numpy as np

from ..parameters import Parameters
from ..series import phase_bits
from ..units import OFF_FREQUENCY, PHASOR_PU, Flags, Ints
from .levels import Levels

_PULSE_SHARE_Q5 = 3
_NOISE_ROOM = round(0.03 * PHASOR_PU)


def rocopa(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    envelope, mean, changing = signals["envelope"], signals["amplitude"], signals["changing"]
    strict = levels.secure | levels.guarded("inrush") | levels.one_sided
    sf_limit = np.where(strict, parameters.sf_limit_secure, parameters.sf_limit)
    steady = (changing & OFF_FREQUENCY == 0) & (signals["max_sf"] < sf_limit) & ~levels.guarded("leak")

    pickup = parameters.pickup + _NOISE_ROOM * (signals["fundamental"] <= parameters.pickup)
    picked_up = np.minimum(envelope, mean) > np.maximum(levels.slope, pickup)[:, None]
    outruns_mean = envelope // 2 >= mean
    leak_in_lull = envelope <= np.minimum(3 * mean // 4, 2 * levels.leak[:, None])

    ct_overshoot = _PULSE_SHARE_Q5 * levels.pulse_q4 // 32
    swing = np.where(
        levels.secure,
        parameters.swing_floor + signals["restraint"],
        np.maximum(parameters.swing_floor + signals["restraint"] // 4, ct_overshoot),
    )
    operating = picked_up & ~outruns_mean & ~leak_in_lull & levels.swung_both_ways(swing)
    return steady & (phase_bits(operating) & changing > 0)
