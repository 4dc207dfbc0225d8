"""RoCoPA: a current above pickup that turns steadily at line frequency, and swings both ways."""

import numpy as np

from ..parameters import Parameters
from ..series import any_phase
from ..units import OFF_FREQUENCY, PHASOR_PU, Flags, Ints
from .criteria import Criteria
from .levels import Levels

_PHASE_BITS = np.array([[1], [2], [4]])
_PULSE_SHARE_Q5 = 3
_NOISE_ROOM = round(0.03 * PHASOR_PU)


def rocopa_criteria(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Criteria:
    envelope, mean, changing = signals["envelope"], signals["amplitude"], signals["changing"]
    strict = levels.secure | levels.guarded("inrush") | levels.one_sided
    sf_limit = np.where(strict, parameters.sf_limit_secure, parameters.sf_limit)
    pickup = parameters.pickup + _NOISE_ROOM * (signals["fundamental"] <= parameters.pickup)
    ct_overshoot = _PULSE_SHARE_Q5 * levels.pulse_q4 // 32
    swing = np.where(
        levels.secure,
        parameters.swing_floor + signals["restraint"],
        np.maximum(parameters.swing_floor + signals["restraint"] // 4, ct_overshoot),
    )
    holds = {
        "unsteady": ((changing & OFF_FREQUENCY > 0) | (signals["max_sf"] >= sf_limit))[:, None],
        "one_sided": ~levels.swung_both_ways(signals["smooth"], swing),
        "leak": levels.guarded("leak")[:, None]
        | (envelope <= np.minimum(3 * mean // 4, 2 * levels.leak[:, None])),
        "pulse": envelope // 2 >= mean,
        "smaller_phase": changing[:, None] & _PHASE_BITS == 0,
    }
    return Criteria(np.minimum(envelope, mean), np.maximum(levels.slope, pickup)[:, None], holds)


def rocopa(signals: dict[str, Ints], parameters: Parameters, levels: Levels) -> Flags:
    return any_phase(rocopa_criteria(signals, parameters, levels).met())
