"""The firmware's own scheme, whole or with one part taken out."""

from dataclasses import replace
from functools import partial

import numpy as np

from fixedpoint_ref.stages.backup import backup
from fixedpoint_ref.stages.latch import latch
from fixedpoint_ref.stages.max_sf import spread_to_hz
from fixedpoint_ref.stages.trip import trip
from fixedpoint_ref.units import ELEMENTS, GUARDS, OFF_FREQUENCY, SECURE
from rocopa.methods.base import Decision, Method, Records, at_the_pin


def _decision(records: Records, keep: int = -1, secure_mode: bool = True, guards: int = -1) -> Decision:
    signals, parameters = records.run_firmware(scheme="secure")
    if not secure_mode or guards != -1:
        parameters = replace(parameters, guards=parameters.guards & guards)
        signals = signals | {"mode": signals["mode"] & (-1 if secure_mode else ~SECURE)}
        signals |= backup(signals, parameters)
        signals |= trip(signals, parameters)
    if keep != -1 or not secure_mode or guards != -1:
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
    **{f"without-{name}_guard": partial(_decision, guards=~bit) for name, bit in GUARDS.items()},
    "without-secure_mode": partial(_decision, secure_mode=False),
}
