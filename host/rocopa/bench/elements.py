"""For each element, a shot that it alone trips on. The reference picks it from a family that follows the settings."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from fixedpoint_ref.parameters import derive
from fixedpoint_ref.units import ELEMENTS, PHASOR_PU, Floats
from rocopa.bench.checks import Check, Skipped
from rocopa.bench.rig import Rig
from rocopa.bench.waveforms import Stimulus, gate, times

LOAD_PU = 0.6
LOAD_S = 1.25  # a second of quiet load arms the fast delta element
_TAIL = 60  # frames of rest
_SCALES = (0.96, 0.98, 1, 1, 1.02, 1.04)  # a shot must work over these, each with noise of its own
Family = Iterator[tuple[str, Floats]]


def _angle(rig: Rig, cycles: float) -> Floats:
    hertz = rig.settings.frequency_hz
    return 2 * np.pi * hertz * times(cycles / hertz)


def _fed(rig: Rig, operate_pu: Floats) -> Floats:
    return rig.infeed(np.pad(operate_pu, _TAIL))


def _under_load(rig: Rig, operate_pu: Floats, lead_s: float) -> Floats:
    sides = np.pad(rig.infeed(operate_pu), ((0, 0), (len(times(lead_s)), 6 * _TAIL)))
    time_s = np.arange(sides.shape[1]) * times(1)[1]
    load = (
        LOAD_PU * np.sin(2 * np.pi * rig.settings.frequency_hz * (time_s - lead_s)) * gate(time_s, 0.1, 0.04)
    )
    return sides + np.outer([-1, 1], load)  # against the fault, which leaves CH1 more room


def _rocopa(rig: Rig) -> Family:
    pickup_pu = rig.settings.protection.pickup_pu
    for cycles, size_pu in itertools.product(
        (1.5, 2, 3), (max(2 * pickup_pu, 0.5), 1.5 * pickup_pu, 4 * pickup_pu)
    ):
        yield f"{size_pu:.2g} pu for {cycles:g} cycles", _fed(rig, size_pu * np.sin(_angle(rig, cycles)))


def _no_dwell(rig: Rig) -> Family:
    protection = rig.settings.protection
    for share, cycles, times_level in itertools.product((0.06, 0.05, 0.07), (1.5, 2), (2.6, 1.8)):
        angle, size_pu = _angle(rig, cycles), times_level * max(protection.no_dwell_pu, protection.pickup_pu)
        case = f"{size_pu:.2g} pu with {share:.0%} of third harmonic"
        yield case, _fed(rig, size_pu * (np.sin(angle) + share * np.sin(3 * angle)))


def _bipolar(rig: Rig) -> Family:
    for faster in (1.25, 1):
        size_pu = 1.2 * rig.settings.protection.bipolar_pu
        yield f"one cycle of {size_pu:.3g} pu", _fed(rig, size_pu * np.sin(faster * _angle(rig, 1 / faster)))


def _fast_delta(rig: Rig) -> Family:
    size_pu = 1.2 * rig.settings.protection.fast_delta_pu
    yield (
        f"half a cycle of {size_pu:.3g} pu under load",
        _under_load(rig, size_pu * np.sin(_angle(rig, 0.5)), LOAD_S),
    )


def _during_inrush(rig: Rig, kind: str, lags_deg: tuple[float, ...], cycles: int) -> Family:
    """An inrush's pulses lag the voltage by a quarter cycle, as a winding fault does and a resistive one does not."""
    pickup_pu, angle = rig.settings.protection.pickup_pu, _angle(rig, cycles)
    envelope = gate(angle, 2 * np.pi, 2 * np.pi)
    for size_pu, lag_deg, inrush_pu in itertools.product(
        (max(2 * pickup_pu, 1), max(1.4 * pickup_pu, 0.6)), lags_deg, (5, 8)
    ):
        pulses = inrush_pu * np.maximum(-2 * np.cos(angle) - 1, 0)
        fault = size_pu * np.sin(angle - np.radians(lag_deg)) * envelope
        yield f"a {kind} fault of {size_pu:.2g} pu during inrush", _fed(rig, pulses + fault)


def _distorted(rig: Rig, size_pu: float, cycles: float) -> Family:
    angle = _angle(rig, cycles)
    for share, order in ((0.15, 3), (0.12, 5), (0, 1)):
        case = f"{size_pu:.2g} pu" + f" with {share:.0%} of harmonic {order}" * bool(share)
        yield case, _fed(rig, size_pu * (np.sin(angle) - share * np.sin(order * angle)))


def _restrained(rig: Rig) -> Family:
    for times_level, cycles in itertools.product((1.3, 1.6, 2), (2.5, 4)):
        yield from _distorted(rig, times_level * rig.settings.protection.restrained_pu, cycles)


def _negative_sequence(rig: Rig) -> Family:
    """Half of a current in one phase is negative sequence."""
    level_pu = derive(rig.settings).negative_level_unloaded / PHASOR_PU
    seconds = min(rig.settings.protection.negative_sequence_ms / 1000 + 0.3, 2)
    for times_level in (2, 1.6, 1.35, 3):
        yield from reversed(
            [*_distorted(rig, 2 * level_pu * times_level, round(seconds * rig.settings.frequency_hz))]
        )


def _recurring(rig: Rig) -> Family:
    angle, pickup_pu = _angle(rig, 17), rig.settings.protection.pickup_pu
    strikes = np.maximum(np.sin(angle), 0) * (angle // (2 * np.pi) % 4 == 0)
    for size_pu in (max(5 * pickup_pu, 1.5), 3.5 * pickup_pu, 8 * pickup_pu):
        yield f"five flashovers of {size_pu:.2g} pu under load", _under_load(rig, size_pu * strikes, 0.2)


FAMILIES: dict[str, Callable[[Rig], Family]] = {
    "rocopa": _rocopa,
    "no_dwell": _no_dwell,
    "bipolar": _bipolar,
    "fast_delta": _fast_delta,
    "curvature": lambda rig: _during_inrush(rig, "winding", (90, 110), 5),
    "plateau": lambda rig: _during_inrush(rig, "resistive", (0, 10, -10), 10),
    "restrained": _restrained,
    "negative_sequence": _negative_sequence,
    "recurring": _recurring,
}


def _choose(rig: Rig, name: str) -> tuple[str, Stimulus, bool]:
    """A shot on which the element operates, and whether it does so alone."""
    shared = None
    for case, sides_pu in FAMILIES[name](rig):
        if rig.trim.reaches(stimulus := Stimulus(sides_pu)):
            bits = np.bitwise_or.reduce(rig.rehearse([scale * sides_pu for scale in _SCALES]), axis=1)
            if (bits == ELEMENTS[name]).all():
                return case, stimulus, True
            if not shared and (bits & ELEMENTS[name]).all():
                shared = f"{case}, with other elements", stimulus, False
    if not shared:
        raise Skipped(f"with these settings, no shot within the generator's reach operates {name}")
    return shared


def element(name: str, rig: Rig) -> Iterator[Check]:
    case, stimulus, alone = _choose(rig, name)
    elements = (rig.shoot if alone else rig.observe)(stimulus).elements
    passed = name in elements
    yield Check(
        name.replace("_", " "),
        case,
        "trip",
        "trip" if passed else "other element" if elements else "hold",
        passed,
        message=""
        if passed
        else f'the {name} element did not operate: check its settings, then run "rocopa flash"',
        element=", ".join(elements),
    )
