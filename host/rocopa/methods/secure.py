"""The firmware's own scheme: whole, with one element alone, or with one part taken out."""

from dataclasses import replace
from functools import partial

import numpy as np

from fixedpoint_ref.effects import condition_bits
from fixedpoint_ref.pipeline import SECURE_STAGES
from fixedpoint_ref.stages.conditions import conditions
from fixedpoint_ref.stages.latch import latch
from fixedpoint_ref.stages.max_sf import spread_to_hz
from fixedpoint_ref.units import CONDITIONS, ELEMENTS, OFF_FREQUENCY
from rocopa.methods.base import Decision, Method, Records, at_the_pin

_SECURE_MODE = ["external", "heavy", "swamped"]


def _decision(records: Records, keep: int = -1, without: int = 0, floating_star: bool = True) -> Decision:
    signals, parameters = records.run_firmware(scheme="secure")
    if not floating_star:
        parameters = replace(parameters, guards=0)
        signals = signals | conditions(signals, parameters)
    if without or not floating_star:
        signals = signals | {"conditions": signals["conditions"] & ~without}
        for stage in SECURE_STAGES[SECURE_STAGES.index(conditions) + 1 :]:
            signals |= stage(signals, parameters)
    if keep != -1:
        signals = signals | {"elements": signals["elements"] & keep}
        signals |= latch(signals, parameters)
    judged = (signals["changing"] > 0) & (signals["changing"] & OFF_FREQUENCY == 0)
    index = np.where(judged, spread_to_hz(signals["max_sf"], parameters), np.nan)
    return at_the_pin(signals, index, records.settings.protection.sf_threshold_hz)


def secure(records: Records) -> Decision:
    return _decision(records)


ALONE: dict[str, Method] = {f"only-{name}": partial(_decision, keep=bit) for name, bit in ELEMENTS.items()}

ABLATIONS: dict[str, Method] = {
    **{f"without-{name}": partial(_decision, keep=~bit) for name, bit in ELEMENTS.items()},
    "without-secure_mode": partial(_decision, without=condition_bits(_SECURE_MODE)),
    **{
        f"without-{name}_guard": partial(_decision, without=bit)
        for name, bit in CONDITIONS.items()
        if name != "external"
    },
    "without-floating_star_guard": partial(_decision, floating_star=False),
    # Released names: the first is now part of `ct_doubt`, and the second has no effect.
    "without-leak_guard": partial(_decision, without=CONDITIONS["ct_doubt"]),
    "without-limb_guard": secure,
}
