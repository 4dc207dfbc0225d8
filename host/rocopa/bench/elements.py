"""For each element, a shot that it alone trips on. The reference picks it from a family that follows the settings."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from fixedpoint_ref.parameters import derive
from fixedpoint_ref.units import ELEMENTS, PHASOR_PU, Floats
from rocopa.bench.checks import Check, Skipped, same
from rocopa.bench.rig import Rig
from rocopa.bench.waveforms import MOST_POINTS, WHOLE_CYCLES_S, Stimulus, gate, sine, times

LOAD_PU = 0.6
LOAD_S = 1.25  # a second of quiet load arms the fast delta element
RESTARTS_S = 0.35  # noise can make an idle input look live, which restarts the negative sequence timer
_TAIL = 60  # frames of rest
_SCALES = (0.96, 0.98, 1, 1, 1.02, 1.04)  # a shot must work over these, each with noise of its own
_SURE_FRAMES = 6
_SHARES = np.geomspace(0.2, 1, 20).repeat(3)  # noise blurs the level, so each is tried with several
_BELOW = 0.75  # of the least that operates
Family = Iterator[tuple[str, Floats]]


def angles(rig: Rig, cycles: float) -> Floats:
    hertz = rig.settings.frequency_hz
    return 2 * np.pi * hertz * times(cycles / hertz)


def _fed(rig: Rig, operate_pu: Floats) -> Floats:
    return rig.infeed(np.pad(operate_pu, _TAIL))


def under_load(rig: Rig, operate_pu: Floats, lead_s: float) -> Floats:
    sides = np.pad(rig.infeed(operate_pu), ((0, 0), (len(times(lead_s)), 6 * _TAIL)))
    time_s = np.arange(sides.shape[1]) * times(1)[1]
    load = (
        LOAD_PU * np.sin(2 * np.pi * rig.settings.frequency_hz * (time_s - lead_s)) * gate(time_s, 0.1, 0.04)
    )
    return sides + np.outer([-1, 1], load)  # against the fault, which leaves CH1 more room


def _rocopa(rig: Rig) -> Family:
    pickup_pu = rig.settings.protection.pickup_pu
    size_pu = max(2 * pickup_pu, min(2, 0.7 * rig.settings.protection.bipolar_pu))
    for faster in (1.1, 1.05):  # so that it ends before no_dwell can operate
        yield f"one cycle of {size_pu:.2g} pu", _fed(rig, size_pu * np.sin(faster * angles(rig, 1 / faster)))
    sizes_pu = (max(2 * pickup_pu, 0.62), 1.5 * pickup_pu, 4 * pickup_pu)
    for cycles, size_pu in itertools.product((1.5, 2, 4), sizes_pu):
        yield f"{size_pu:.2g} pu for {cycles:g} cycles", _fed(rig, size_pu * np.sin(angles(rig, cycles)))


def _no_dwell(rig: Rig) -> Family:
    protection = rig.settings.protection
    for share, cycles, times_level in itertools.product((0.06, 0.05, 0.07), (1.5, 2), (3.2, 2.6, 1.8)):
        angle, size_pu = angles(rig, cycles), times_level * max(protection.no_dwell_pu, protection.pickup_pu)
        case = f"{size_pu:.2g} pu with {share:.0%} of third harmonic"
        yield case, _fed(rig, size_pu * (np.sin(angle) + share * np.sin(3 * angle)))


def _bipolar(rig: Rig) -> Family:
    for faster in (1.25, 1):
        size_pu = 1.2 * rig.settings.protection.bipolar_pu
        yield f"one cycle of {size_pu:.3g} pu", _fed(rig, size_pu * np.sin(faster * angles(rig, 1 / faster)))


def _fast_delta(rig: Rig) -> Family:
    size_pu = 1.2 * rig.settings.protection.fast_delta_pu
    yield (
        f"half a cycle of {size_pu:.3g} pu under load",
        under_load(rig, size_pu * np.sin(angles(rig, 0.5)), LOAD_S),
    )


def _during_inrush(rig: Rig, kind: str, lags_deg: tuple[float, ...], cycles: int) -> Family:
    """An inrush's pulses lag the voltage by a quarter cycle, as a winding fault does and a resistive one does not."""
    pickup_pu, angle = rig.settings.protection.pickup_pu, angles(rig, cycles)
    envelope = gate(angle, 2 * np.pi, 2 * np.pi)
    for size_pu, lag_deg, inrush_pu in itertools.product(
        (max(2 * pickup_pu, 1), max(1.4 * pickup_pu, 0.6)), lags_deg, (5, 8)
    ):
        pulses = inrush_pu * np.maximum(-2 * np.cos(angle) - 1, 0)
        fault = size_pu * np.sin(angle - np.radians(lag_deg)) * envelope
        yield f"a {kind} fault of {size_pu:.2g} pu during inrush", _fed(rig, pulses + fault)


def _distorted(rig: Rig, size_pu: float, cycles: float) -> Family:
    angle = angles(rig, cycles)
    for share, order in ((0.15, 3), (0.12, 5), (0, 1)):
        case = f"{size_pu:.2g} pu" + f" with {share:.0%} of harmonic {order}" * bool(share)
        yield case, _fed(rig, size_pu * (np.sin(angle) - share * np.sin(order * angle)))


def _restrained(rig: Rig) -> Family:
    for times_level, cycles in itertools.product((1.3, 1.6, 2), (2.5, 4)):
        yield from _distorted(rig, times_level * rig.settings.protection.restrained_pu, cycles)


def _negative_sequence(rig: Rig) -> Family:
    """Half of a current in one phase is negative sequence."""
    level_pu = derive(rig.settings).negative_level_unloaded / PHASOR_PU
    hertz, seconds = (
        rig.settings.frequency_hz,
        1.25 * rig.settings.protection.negative_sequence_ms / 1000 + RESTARTS_S,
    )
    sizes_pu = [2 * level_pu * times_level for times_level in (2, 1.6, 1.35, 3)]
    for size_pu in sorted(sizes_pu, key=lambda pu: pu > 0.8 * rig.settings.protection.pickup_pu):
        if len(times(seconds)) + 2 * _TAIL < MOST_POINTS:
            yield from reversed([*_distorted(rig, size_pu, math.ceil(seconds * hertz))])
        else:
            whole = np.tile(sine(hertz, WHOLE_CYCLES_S), math.ceil(seconds / WHOLE_CYCLES_S))
            yield f"{size_pu:.2g} pu", rig.infeed(size_pu * whole)


def flashovers(rig: Rig) -> Floats:
    angle = angles(rig, 17)
    return np.maximum(np.sin(angle), 0) * (angle // (2 * np.pi) % 4 == 0)


def _recurring(rig: Rig) -> Family:
    strikes, pickup_pu = flashovers(rig), rig.settings.protection.pickup_pu
    for size_pu in (max(5 * pickup_pu, 1.5), 3.5 * pickup_pu, 8 * pickup_pu):
        yield f"five flashovers of {size_pu:.2g} pu under load", under_load(rig, size_pu * strikes, 0.2)


FAMILIES: dict[str, Callable[[Rig], Family]] = {
    "bipolar": _bipolar,
    "rocopa": _rocopa,
    "no_dwell": _no_dwell,
    "fast_delta": _fast_delta,
    "curvature": lambda rig: _during_inrush(rig, "winding", (90, 110), 5),
    "plateau": lambda rig: _during_inrush(rig, "resistive", (0, 10, -10), 10),
    "restrained": _restrained,
    "negative_sequence": _negative_sequence,
    "recurring": _recurring,
}


def playable(sides_pu: Floats) -> Stimulus:
    """What a generator cannot hold is periodic, and played in repeats."""
    period = len(times(WHOLE_CYCLES_S))
    fits = sides_pu.shape[1] <= MOST_POINTS
    return Stimulus(sides_pu) if fits else Stimulus(sides_pu[:, :period], repeats=sides_pu.shape[1] // period)


def _choose(rig: Rig, name: str) -> tuple[str, Floats, bool]:
    """A shot on which the element operates, and whether it does so alone."""
    shared = None
    for case, sides_pu in FAMILIES[name](rig):
        if rig.trim.reaches(Stimulus(sides_pu)):
            bits = rig.rehearse([scale * sides_pu for scale in _SCALES])
            if (bits & ELEMENTS[name] > 0).sum(axis=1).min() < _SURE_FRAMES:
                continue
            if not (bits & ~ELEMENTS[name]).any():
                return case, sides_pu, True
            shared = shared or (f"{case}, with other elements", sides_pu, False)
    if not shared:
        raise Skipped(f"with these settings, no shot within the generator's reach operates {name}")
    return shared


def _below_its_level(rig: Rig, name: str, sides_pu: Floats) -> Check:
    """The same shot, with so much less operate current that the reference's element is well short of operating."""
    less = rig.infeed(sides_pu.sum(axis=0))
    operates = (rig.rehearse([sides_pu - (1 - share) * less for share in _SHARES]) & ELEMENTS[name]).any(
        axis=1
    )
    share = _BELOW * min(_SHARES[operates], default=1)
    operated = name in rig.observe(playable(sides_pu - (1 - share) * less)).elements
    cause = f'the {name} element operated below its level: check its settings, then run "rocopa flash"'
    return same(
        name.replace("_", " "),
        f"{share:.0%} of that",
        "hold",
        "trip" if operated else "hold",
        cause,
        name * operated,
    )


def element(name: str, rig: Rig) -> Iterator[Check]:
    case, sides_pu, alone = _choose(rig, name)
    elements = (rig.shoot if alone else rig.observe)(playable(sides_pu)).elements
    if alone and elements and name not in elements:  # noise let another in first
        case, elements = f"{case}, with other elements", rig.observe(playable(sides_pu)).elements
    found = "trip" if name in elements else "other element" if elements else "hold"
    cause = f'the {name} element did not operate: check its settings, then run "rocopa flash"'
    yield same(name.replace("_", " "), case, "trip", found, cause, ", ".join(elements))
    if hasattr(rig.settings.protection, f"{name}_pu"):
        yield _below_its_level(rig, name, sides_pu)
