"""Each limb's own current, in a unit of two stars. Taking zero sequence out mixes the three in the operate current."""

import numpy as np

from ..parameters import Parameters
from ..series import delayed, magnitude, within
from ..slots import SLOTS, Slots
from ..units import CURRENT_PU, GUARDS, Flags, Ints

_STRAIGHT = round(3 * 0.1 * CURRENT_PU)
_STEP_SLOTS = SLOTS // 8


def _residual(signals: dict[str, Ints], parameters: Parameters) -> Ints:
    """Three times the zero sequence that stays in the zone. Clocks 2, 6 and 10 reverse the LV windings."""
    hv, lv = (signals["current"][:, side : side + 3].sum(axis=1, keepdims=True) for side in (0, 3))
    return hv + (-lv if parameters.turn[1] & 2 else lv)


def own_smooth(signals: dict[str, Ints], parameters: Parameters) -> Ints:
    """The smoothed operate current, but zero where its own limb carries under a third of it."""
    if not parameters.guards & GUARDS["limb"]:
        return signals["smooth"]
    operate = signals["operate"]
    return signals["smooth"] * ((2 * operate + _residual(signals, parameters) < 0) == (operate < 0))


def limbs_rest(signals: dict[str, Ints], parameters: Parameters, slots: Slots) -> Flags:
    """For each slot, whether every limb has lately run straight and nearly level for a quarter of a cycle.

    A dwell does, and so does the tail of a saturated CT. A sinusoid is either bent or steep.
    """
    if not parameters.guards & GUARDS["limb"]:
        return np.zeros_like(slots.at_verdicts(signals["mode"]), dtype=bool)
    now = slots.at_verdicts(3 * signals["operate"] + _residual(signals, parameters))
    middle, first = delayed(now, _STEP_SLOTS), delayed(now, 2 * _STEP_SLOTS)
    straight = magnitude(now + first - 2 * middle) < _STRAIGHT
    level = magnitude(now - first) < _STRAIGHT + magnitude(middle) // 4
    return np.logical_and.reduce(within(straight & level, SLOTS), axis=1)
