"""The catalogue of simulated events. A case is fixed by its event, a seed, its number and the nameplate."""

import difflib
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import RATE_HZ, Floats
from rocopa.errors import InputError
from rocopa.simulator import run_scenarios
from rocopa.simulator.catalogue import faults, healthy
from rocopa.simulator.catalogue.plant import FAULT_PHASES, Case, Draw

CLASSES = {
    "healthy": "no internal fault",
    "terminal": "terminal faults in service",
    "winding": "winding faults in service, 5 % or more",
    "energised-terminal": "terminal faults at or during energization",
    "energised-winding": "winding faults at or during energization, over 15 %",
    "energised-weak-winding": "winding faults at or during energization, 5-15 %",
    "other-faults": "other internal faults",
    "below-5-percent": "winding faults of 3-5 %",
    "long-healthy": "long events with no internal fault",
    "growing": "faults that grow over seconds",
    "open-ct": "open CT circuits",
}
_HOLD = ("healthy", "long-healthy", "open-ct")
_FAULTS = tuple(CLASSES)[1:8]
GROUPS = {"standard": ("healthy", *_FAULTS), "faults": _FAULTS, "endurance": ("long-healthy", "growing")}


@dataclass(frozen=True)
class Event:
    event_class: str
    weight: float  # its share of a campaign
    draw: Callable[[Draw], Case]
    summary: str
    duration_s: float = 0.36
    deadline_s: float = 0.3  # from inception; a later trip is a miss

    @property
    def should_trip(self) -> bool:
        return self.event_class not in _HOLD


def _energised_winding(
    event_class: str, weight: float, low: float, high: float, name: str
) -> dict[str, Event]:
    draw, turns = (
        partial(faults.energised_winding_fault, low=low, high=high),
        f"{100 * low:g}-{100 * high:g} % of a winding",
    )
    return {
        f"close-onto-{name}": Event(
            event_class, weight, partial(draw, during=False), f"switched on with {turns} shorted"
        ),
        f"{name}-in-inrush": Event(
            event_class, weight, partial(draw, during=True), f"{turns} shorts during inrush", 0.48
        ),
    }


EVENTS: dict[str, Event] = {
    "inrush": Event("healthy", 28, healthy.inrush, "switched on without load"),
    "recovery-inrush": Event("healthy", 7, healthy.recovery_inrush, "the voltage sags and comes back"),
    "sympathetic-inrush": Event(
        "healthy", 5, healthy.sympathetic_inrush, "a second transformer is switched on"
    ),
    "ultra-saturation": Event("healthy", 7, healthy.ultra_saturation, "switched on with load"),
    "over-excitation": Event("healthy", 6, healthy.over_excitation, "the voltage rises to 1.15-1.4 pu"),
    "load-step": Event("healthy", 2, healthy.load_step, "the load changes"),
    "external-fault": Event(
        "healthy", 22, healthy.external_fault, "a cleared fault beyond the CTs, which may saturate"
    ),
    "ratio-error": Event("healthy", 2, healthy.ratio_error, "10 % ratio error at twice rated load"),
    "load-harmonics": Event("healthy", 2, healthy.load_harmonics, "a load with up to 35 % distortion"),
    "off-frequency": Event(
        "healthy", 6, healthy.off_frequency, "a healthy event from 3 Hz below to 2 Hz above"
    ),
    "wild-sample": Event("healthy", 5, healthy.wild_sample, "a healthy event with one wild sample"),
    "adc-offset": Event("healthy", 4, healthy.adc_offset, "a healthy event with offsets of up to 0.1 pu"),
    "boot-under-load": Event(
        "healthy", 1, healthy.boot_under_load, "the relay starts under up to twice rated load"
    ),
    "boot-in-inrush": Event("healthy", 3, healthy.boot_in_inrush, "the relay starts during inrush", 0.32),
    "terminal-fault": Event("terminal", 2, faults.terminal_fault, "any fault between a CT and the winding"),
    **{
        f"terminal-fault-{kind}": Event(
            "terminal", 2, partial(faults.terminal_fault, kind=kind), f"the same, as {' or '.join(phases)}"
        )
        for kind, phases in FAULT_PHASES.items()
    },
    "winding-fault": Event(
        "winding", 8, partial(faults.winding_fault, low=0.05, high=0.9), "5-90 % of a winding shorts"
    ),
    "close-onto-terminal-fault": Event(
        "energised-terminal",
        4,
        partial(faults.energised_terminal_fault, during=False),
        "switched onto a terminal fault",
    ),
    "terminal-fault-in-inrush": Event(
        "energised-terminal",
        4,
        partial(faults.energised_terminal_fault, during=True),
        "a terminal fault during inrush",
        0.48,
    ),
    **_energised_winding("energised-winding", 2.5, 0.15, 0.9, "winding-fault"),
    **_energised_winding("energised-weak-winding", 3, 0.05, 0.15, "weak-winding-fault"),
    "high-impedance-fault": Event(
        "other-faults", 1.5, faults.high_impedance_fault, "an earth fault through 0.6-1.5 pu"
    ),
    **{
        f"{kind}-limiter-fault": Event(
            "other-faults",
            1,
            partial(faults.limited_fault, kind=kind),
            f"a terminal fault behind a current limiter, {kind}",
        )
        for kind in ("resistive", "inductive", "superconducting")
    },
    "clipping-fault": Event("other-faults", 1, faults.clipping_fault, "a terminal fault that clips the ADC"),
    "external-then-internal": Event(
        "other-faults", 3, faults.external_then_internal, "an external fault spreads into the zone", 0.48
    ),
    "boot-onto-fault": Event(
        "other-faults", 1.5, faults.boot_onto_fault, "the relay starts on a standing fault", 0.32
    ),
    "few-turns-fault": Event(
        "below-5-percent", 1, partial(faults.winding_fault, low=0.03, high=0.05), "3-5 % of a winding shorts"
    ),
    **_energised_winding("below-5-percent", 0.5, 0.03, 0.05, "few-turns-fault"),
    "long-external-fault": Event(
        "long-healthy", 4, healthy.long_external_fault, "an external fault that lasts 3 s", 3.4
    ),
    "long-through-current": Event(
        "long-healthy", 2, healthy.long_through_current, "2-6 pu of load for 3 s, with 10 % ratio error", 3.4
    ),
    "offset-drift": Event(
        "long-healthy", 2, healthy.offset_drift, "inrush after the offsets have drifted for 3 s", 3.4
    ),
    "long-loaded-inrush": Event(
        "long-healthy", 5, healthy.long_loaded_inrush, "3 s of inrush or over-excitation under load", 3.4
    ),
    "long-inrush": Event("long-healthy", 2, healthy.inrush, "10 s of decaying inrush", 10.1),
    "growing-fault": Event(
        "growing", 1, faults.growing_fault, "a fault grows from 0.02 pu over 2-3 s", 3.4, 3.3
    ),
    "open-ct": Event("open-ct", 1, healthy.open_ct, "one CT circuit opens under load"),
}


def _unknown(name: str, known: Sequence[str]) -> InputError:
    near = difflib.get_close_matches(name, known, 1)
    advice = f"Did you mean {near[0]}? " if near else ""
    return InputError(f'there is no event named {name!r}. {advice}"rocopa simulate --list" names them all.')


def select_events(names: Sequence[str]) -> list[str]:
    """The events that these names of events, classes and groups stand for."""
    for name in names:
        if name not in (known := [*EVENTS, *CLASSES, *GROUPS]):
            raise _unknown(name, known)
    classes = {event_class for name in names for event_class in GROUPS.get(name, (name,))}
    return [name for name, event in EVENTS.items() if name in names or event.event_class in classes]


@dataclass(frozen=True)
class DrawnCase(Case):
    event: str = ""


def draw_case(event: str, seed: int, number: int, settings: Settings) -> DrawnCase:
    if event not in EVENTS:
        raise _unknown(event, list(EVENTS))
    case = EVENTS[event].draw(
        Draw(np.random.default_rng([seed, zlib.crc32(event.encode()), number]), settings)
    )
    return DrawnCase(case.scenario, case.inception_s, case.skipped_s, event)


def simulate_cases(cases: Sequence[DrawnCase], settings: Settings, duration_s: float | None = None) -> Floats:
    """CT secondary amperes shaped (cases, 6, frames), for cases whose events are equally long."""
    frames = int((duration_s or EVENTS[cases[0].event].duration_s) * RATE_HZ)
    skipped = [round(case.skipped_s * RATE_HZ) for case in cases]
    whole = run_scenarios(settings, [case.scenario for case in cases], (frames + max(skipped) + 1) / RATE_HZ)
    return np.stack([record[:, first : first + frames] for record, first in zip(whole, skipped, strict=True)])
