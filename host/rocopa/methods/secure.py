"""The firmware's own scheme, whole or with one part taken out."""

from functools import partial

import numpy as np

from fixedpoint_ref.stages.max_sf import spread_to_hz
from fixedpoint_ref.stages.trip import trip
from fixedpoint_ref.units import ELEMENTS, OFF_FREQUENCY, SECURE, Ints
from rocopa.methods.base import Decision, Method, Records


def _decision(records: Records, elements: Ints) -> Decision:
    changing = records.signals["changing"]
    sf_hz = spread_to_hz(records.signals["max_sf"], records.parameters)
    index = np.where((changing > 0) & (changing & OFF_FREQUENCY == 0), sf_hz, np.nan)
    return Decision(
        elements > 0, index, records.settings.protection.sf_threshold_hz, "max SF (Hz), fault below"
    )


def secure(records: Records) -> Decision:
    return _decision(records, records.signals["elements"])


def _without_element(bit: int, records: Records) -> Decision:
    return _decision(records, records.signals["elements"] & ~bit)


def _without_secure_mode(records: Records) -> Decision:
    signals = records.signals | {"mode": records.signals["mode"] & ~SECURE}
    return _decision(records, trip(signals, records.parameters)["elements"])


ABLATIONS: dict[str, Method] = {
    **{f"without-{name}": partial(_without_element, bit) for name, bit in ELEMENTS.items()},
    "without-secure_mode": _without_secure_mode,
}
