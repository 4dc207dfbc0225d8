"""Seeded settings and ADC codes that take the stages through all their branches and to their limits.

These are test vectors for the arithmetic, not models of a transformer.
"""

import dataclasses
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fixedpoint_ref.parameters import Parameters, derive
from fixedpoint_ref.settings import FrontEnd, Protection, Settings, VectorGroup
from fixedpoint_ref.units import ADC_MAX, ADC_MIDDLE, CHANNELS, CURRENT_PU, FRAME_S, Floats, Ints
from rocopa_firmware.layout import MAX_BLOCK
from rocopa_firmware.ranges import RANGES

_LONG_FRAMES = 12_000  # outlasts the one-second timers
_SLOW_FRAMES = {
    "distorted fault": 1200,
    "flashovers": 1300,
    "over-fluxing": 1300,
    "DC under load": 1000,
    "failing CT": 1800,
}


@dataclass(frozen=True)
class Stimulus:
    kind: str
    codes: Ints
    parameters: Parameters
    block_frames: int


def _settings(random: np.random.Generator, vary_protection: bool, scheme: str, two_stars: bool) -> Settings:
    clock = int(random.integers(12))
    windings = ("YN d", "D yn", "Y zn") if clock % 2 else ("YN yn", "D d", "D zn")
    hv, lv = windings[random.integers(3)].split()
    if two_stars:
        hv, lv, clock = "YN", "yn", clock // 2 * 2
    protection = {
        entry.name: float(np.clip(entry.default * random.uniform(0.4, 2), *entry.metadata["range"]))
        for entry in dataclasses.fields(Protection)
        if vary_protection and "range" in entry.metadata and isinstance(entry.default, int | float)
    }
    protection |= {"negative_sequence_ms": 60, "alarm_s": 0.1}  # so that short vectors reach them
    rated_peak_a = np.sqrt(2) * np.array(Settings().rated_secondary_a)
    return Settings(
        frequency_hz=int(random.choice([50, 60])),
        vector_group=VectorGroup(hv, lv, clock),
        reversed_cts=tuple(name for name in CHANNELS if random.random() < 0.2),
        protection=Protection(scheme, published_window=str(random.choice(["paper", "best"])), **protection),  # type: ignore[arg-type]
        phase_rotation="ACB" if clock % 4 == 3 else "ABC",
        front_end=FrontEnd(*(rated_peak_a * random.uniform(18, 49, 2)).tolist()),
    )


def _with_calibration(parameters: Parameters, random: np.random.Generator) -> Parameters:
    return dataclasses.replace(
        parameters,
        offset_q4=tuple(random.integers(-40, 41, 6).tolist()),
        skew_q8=tuple(random.integers(0, 256, 6).tolist()),
    )


def extreme_parameters(random: np.random.Generator) -> Parameters:
    """Every parameter at one end of what a board accepts, or anywhere between."""

    def draw(count: int, low: int, high: int) -> object:
        values = [(low, high, int(random.integers(low, high + 1)))[random.integers(3)] for _ in range(count)]
        return tuple(values) if count > 1 else values[0]

    values: dict[str, Any] = {name: draw(*limits) for name, limits in RANGES.items()}
    return Parameters(**values | {"window_end": max(values["window_end"], values["window_start"] + 1)})


def _slow_event_pu(
    kind: str, hv: Floats, through: Floats, since_s: Floats, random: np.random.Generator
) -> Floats:
    """What is added to the load, for the elements, guards and alarms that judge the phasors."""
    added, phase = np.zeros_like(through), random.integers(3)
    if kind == "distorted fault":
        added[phase] = random.uniform(0.7, 1.2) * (np.sin(hv[phase]) + 0.1 * np.sin(5 * hv[phase]))
    elif kind == "flashovers":
        added[phase] = random.uniform(1, 3) * np.sin(hv[phase]) * (since_s % 0.035 < 0.009)
    elif kind == "over-fluxing":
        knee, rise_s = random.uniform(0.5, 0.85), random.choice([0.001, 0.02, 0.05])
        pulses = (np.sin(hv) - np.clip(np.sin(hv), -knee, knee)) / (1 - knee)
        added[:3] = random.uniform(0.5, 1.2) * pulses * np.minimum(since_s / rise_s, 1)
    elif kind == "failing CT":
        added += random.uniform(3, 5) * through
        added[phase] += (since_s > 0.005) * random.uniform(1, 2) * (np.sin(hv[phase]) + (since_s < 0.05))
    else:
        added += through[:, :1] * random.uniform(0.3, 0.8)
        added[phase] += (since_s > 0.06) * (0.5 * np.sin(hv[phase]) + 0.1)
    return added


def _event_pu(kind: str, settings: Settings, frames: int, random: np.random.Generator) -> Floats:
    time_s = np.arange(frames) * FRAME_S
    angle = 2 * np.pi * (settings.frequency_hz + random.uniform(-0.5, 0.5)) * time_s + random.uniform(0, 7)
    hv = angle - np.radians([[0], [120], [240]]) * (turning := 1 if settings.phase_rotation == "ABC" else -1)
    through = np.vstack([np.sin(hv), -np.sin(hv - np.radians(30 * turning * settings.vector_group.clock))])
    currents = random.uniform(0.5, 1) * through
    since_s = time_s - random.uniform(0.022, 0.026)
    after, phase = since_s > 0, random.integers(3)
    if kind == "heavy fault":
        currents[phase] += after * random.uniform(19, 30) * np.sin(hv[phase])
        currents[(phase + 2) % 3] -= currents[phase]
    elif kind == "weak fault":
        currents[phase] += after * random.uniform(1.2, 1.8) * np.sin(hv[phase])
    elif kind == "inrush":
        flux = np.array([[1], [-1], [1]]) * np.sin(hv) + random.uniform(-0.8, 0.5, (3, 1))
        currents *= 0
        currents[:3] = after * np.array([[5], [-5], [5]]) * np.maximum(flux, 0)
        currents[random.integers(6), random.integers(frames)] = 30  # a wild sample
        currents[phase] += (since_s > 0.04) * random.uniform(0, 1) * np.sin(hv[phase])
    elif kind == "wide inrush":
        pulses = random.uniform(3, 6) * np.maximum(np.sin(hv) + np.array([[0.9], [0.7], [-0.4]]), 0)
        lost = np.clip(since_s / random.uniform(0.03, 0.1) - 0.5, 0, 1) * pulses.mean(axis=1, keepdims=True)
        currents *= random.integers(2)
        currents[:3] += after * np.roll((pulses - lost) * np.array([[1], [-1], [1]]), phase, axis=0)
        currents[:3] += (since_s > random.choice([0.08, 0.3])) * random.uniform(0, 2) * np.sin(hv)
    elif kind == "reclosing":
        # Pulses that fill the cycle between them, then two that swing the third phase.
        signs, late = np.array([[1], [1], [-1]]), since_s > 0.17
        flux = signs * np.sin(hv) - np.where(late, 0.7, random.uniform(-0.25, 0.1))
        peaks = np.where(late, [[0], [70], [70]], random.uniform([[2], [2], [1]], [[3], [3], [2]]))
        currents[:3] += after * signs * (peaks * np.maximum(flux, 0) - np.clip(since_s - 0.08, 0, 0.1) * 4)
        through_earth = 0.3 * np.sin(angle)
        currents[:3] += through_earth
        currents[3:] += through_earth * (1 if settings.vector_group.clock % 4 else -1)
    elif kind == "fault under inrush":
        currents *= 0
        lead = np.linspace(random.uniform(-2, 2), 0, frames)  # each element of the lull has its best angle
        pulses = 5 * np.maximum(np.sin(hv[phase] + lead) - 0.5, 0)
        currents[phase] = pulses + random.uniform(0.7, 1.5) * np.sin(hv[phase])
    elif kind == "open CT":
        currents[random.integers(6)] *= ~after
    elif kind in _SLOW_FRAMES:
        currents += after * _slow_event_pu(kind, hv, through, since_s, random)
    else:
        currents *= np.where(after & (since_s < 0.08), random.uniform(3, 15), 1)
        currents[phase + 3] *= np.where(
            (since_s > 0.005) & (since_s < 0.08) & (np.cos(hv[phase]) < 0), 0.1, 1
        )
        currents[phase] += (time_s > time_s[-1] - 0.03) * random.uniform(0, 9) * np.sin(hv[phase])
    return currents


def _event(
    kind: str, random: np.random.Generator, vary_protection: bool, scheme: str
) -> tuple[Ints, Parameters]:
    settings = _settings(random, vary_protection, scheme, two_stars=kind == "reclosing")
    parameters = _with_calibration(derive(settings, start_quiet=kind != "long external fault"), random)
    frames = {
        "long external fault": _LONG_FRAMES,
        "heavy fault": 480,
        "fault under inrush": 1100,
        "wide inrush": 2600,
        "reclosing": 1750,
        **_SLOW_FRAMES,
    }.get(kind, int(random.integers(600, 1500)))
    counts_per_pu = CURRENT_PU * 4096 / np.array(parameters.gain_q12)[:, None]
    counts = _event_pu(kind, settings, frames, random) * counts_per_pu + random.normal(0, 0.7, (6, frames))
    return np.clip(np.rint(counts) + ADC_MIDDLE, 0, ADC_MAX).astype(np.int64), parameters


def rail_to_rail(random: np.random.Generator, frames: int) -> Ints:
    """Square waves between the ADC's limits, all in step, with the half period changing as they go."""
    halves = random.integers(1, 90, 4).repeat(-(-frames // 4))[:frames]
    return ADC_MAX * ((np.arange(frames) // halves + random.integers(0, 2, (6, 1))) % 2)


def _noise(random: np.random.Generator, frames: int) -> Ints:
    span = 2 ** int(random.integers(3, 12))
    return random.integers(ADC_MIDDLE - span, ADC_MIDDLE + span, (6, frames))


KINDS = (
    "heavy fault",
    "rail to rail",
    "weak fault",
    "fault under inrush",
    "noise",
    "external fault",
    "open CT",
    "inrush",
    *_SLOW_FRAMES,
    "wide inrush",
    "reclosing",
)


def stimuli(seed: int, scheme: str | None = None) -> Iterator[Stimulus]:
    """An endless series, for one scheme or both. It starts with default thresholds, to reach every element."""
    random = np.random.default_rng(seed)
    for round_number in itertools.count():
        for number, kind in enumerate(KINDS + (("long external fault",) if round_number % 4 == 1 else ())):
            chosen = scheme or ("published" if (round_number + number) % 3 == 1 else "secure")
            if kind in ("rail to rail", "noise"):
                codes = (rail_to_rail if kind == "rail to rail" else _noise)(
                    random, int(random.integers(400, 900))
                )
                codes[:, :170] = (
                    codes[:, :170] if chosen == "secure" else ADC_MIDDLE
                )  # a change opens its window
                parameters = dataclasses.replace(
                    extreme_parameters(random), published=int(chosen == "published")
                )
            else:
                codes, parameters = _event(kind, random, round_number % 2 == 1, chosen)
            yield Stimulus(kind, codes, parameters, int(random.integers(1, MAX_BLOCK + 1)))
