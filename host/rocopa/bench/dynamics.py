"""Tests in time: how fast the relay trips, and what it must ride through."""

from collections.abc import Iterator

import numpy as np

from fixedpoint_ref import pipeline
from fixedpoint_ref.parameters import derive, to_codes
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import FRAME_S, Floats
from rocopa.bench.generators import Skipped
from rocopa.bench.rig import Check, Rig, within
from rocopa.bench.thresholds import operating
from rocopa.bench.waveforms import Waveform, gate, times
from rocopa.methods.base import Records
from rocopa.simulator import OPEN, Breaker, Ct, Fault, Scenario, Transformer, run_scenarios

_LOAD_PU = 0.6
_LOAD_S = 1.25  # a second of quiet load arms the fast delta element
_FAULT_S = 0.1
_ANGLES_DEG = (0, 45, 90, 135)
_EARLY_MS, _LATE_MS = 1.5, 3.0


def _fault(rig: Rig, fault_pu: float, degrees: float) -> tuple[Waveform, float]:
    """Load, then a fault that starts at this angle of its current. Gives its inception too."""
    start_s = _LOAD_S if rig.hookup.lv else 0.15
    time_s = times(start_s + _FAULT_S)
    since_s = np.maximum(time_s - start_s, 0)
    sine = np.sin(2 * np.pi * rig.settings.frequency_hz * (time_s - start_s) + np.radians(degrees))
    fault = (
        fault_pu * (since_s > 0) * (sine - np.sin(np.radians(degrees)) * np.exp(-since_s / 0.002))
    )  # no current can jump
    load = _LOAD_PU * sine * bool(rig.hookup.lv)
    return rig.waveform(np.array([load + fault, -load]) * gate(time_s, 0.1, 0.02)), start_s


def _reference_ms(rig: Rig, fault_pu: float, degrees: float) -> list[float] | None:
    """The reference's trip times for this fault, a tenth larger and a tenth smaller."""
    waveform, start_s = _fault(rig, fault_pu, degrees)
    currents_a = rig.amperes(waveform.volts)
    load_a = rig.amperes(_fault(rig, 0, degrees)[0].volts)
    records = [to_codes(load_a + scale * (currents_a - load_a), rig.settings) for scale in (1, 1.1, 0.9)]
    frames = pipeline.first_trip(
        pipeline.run_batch(records, derive(rig.settings, start_quiet=False))["elements"]
    )
    return ((frames * FRAME_S - start_s) * 1000).tolist() if (frames >= 0).all() else None


def trip_time(rig: Rig) -> Iterator[Check]:
    protection = rig.settings.protection
    wanted = (
        max(3 * protection.pickup_pu, 1.2),  # any smaller, and noise decides the time
        0.6 * protection.fast_delta_pu,
        1.5 * protection.fast_delta_pu,
        3 * protection.fast_delta_pu,
    )
    most_pu = rig.reach_pu(rig.hookup.hv) / 1.25 - _LOAD_PU
    for fault_pu in sorted({round(min(max(pu, wanted[0]), most_pu), 2) for pu in wanted}):
        for degrees in _ANGLES_DEG[:1] if rig.generator.by_hand else _ANGLES_DEG:
            case, expected_ms = f"{fault_pu:g} pu at {degrees} deg", _reference_ms(rig, fault_pu, degrees)
            if not expected_ms:
                yield Check(
                    "trip time", case, None, None, None, "ms", message="these settings do not trip on it"
                )
                continue
            waveform, start_s = _fault(rig, fault_pu, degrees)
            elements = rig.shot(waveform)
            instant_s = rig.trip_instant_s(waveform) if elements else None
            cause = f"it tripped by {', '.join(elements)}: check that element's setting, and the metering"
            if instant_s is None:
                cause = (
                    "the board has no record that matches the waveform sent"
                    if elements
                    else "the relay did not trip"
                )
            limits = (max(min(expected_ms) - _EARLY_MS, 0), max(expected_ms) + _LATE_MS)
            measured_ms = None if instant_s is None else (instant_s - start_s) * 1000
            yield within("trip time", case, expected_ms[0], measured_ms, limits, "ms", cause, fault_pu)


def _verdict(rig: Rig, test: str, case: str, waveform: Waveform, should_trip: bool, advice: str) -> Check:
    elements = rig.shot(waveform)
    passed = bool(elements) == should_trip
    cause = f"it tripped by {', '.join(elements)}" if elements else "it did not trip"
    words = ("hold", "trip")
    return Check(
        test,
        case,
        words[should_trip],
        words[bool(elements)],
        passed,
        message="" if passed else f"{cause}: {advice}",
    )


def _worst_phase(rig: Rig, scenario: Scenario) -> tuple[Waveform, float]:
    """The phase of a simulated event with most operate current, and that current's peak."""
    plant = Settings(frequency_hz=rig.settings.frequency_hz)
    records = Records(to_codes(run_scenarios(plant, [scenario], 0.5), plant), plant)
    phase = abs(records.operate_pu[0]).max(axis=1).argmax()
    sides: Floats = np.array([records.hv_pu[0, phase], records.lv_pu[0, phase]])
    sides *= gate(times(sides.shape[1] * FRAME_S), 0.08, 0.1) * min(1, rig.most_pu / abs(sides).max())
    return rig.waveform(sides), float(abs(sides.sum(axis=0)).max())


def inrush(rig: Rig) -> Iterator[Check]:
    for remanence, burden_ohm in ((0.8, 1), (0.8, 8), (0.0, 1)):
        core = Transformer(
            knee_pu=1.2, air_core_pu=0.2, remanence_pu=(remanence, -remanence / 2, -remanence / 2)
        )
        scenario = Scenario(
            lv_source=None,
            transformer=core,
            hv_breaker=Breaker.at(0.1),
            lv_breaker=OPEN,
            cts=(Ct(burden_ohm),) * 6,
        )
        waveform, peak_pu = _worst_phase(rig, scenario)
        case = f"{peak_pu:.1f} pu, {remanence:.0%} remanence" + (", saturating CT" if burden_ohm > 1 else "")
        yield _verdict(rig, "inrush", case, waveform, False, "that element is set too low for this inrush")


def external_fault(rig: Rig) -> Iterator[Check]:
    if not rig.hookup.lv:
        raise Skipped("it needs inputs on both sides")
    for side, burdens_ohm in (("HV", (8, 1)), ("LV", (1, 8))):
        cts = tuple(Ct(ohm, remanence=0.6 * (ohm > 1)) for ohm in burdens_ohm for _ in range(3))
        fault = Fault(start_s=0.14, clear_s=0.3, phases="ABC", side="lv", internal=False)
        waveform, peak_pu = _worst_phase(rig, Scenario(faults=(fault,), cts=cts))
        case = f"{side} CT saturates, leaving {peak_pu:.1f} pu"
        yield _verdict(
            rig, "external fault", case, waveform, False, "check protection.external_pu and the metering"
        )


def off_frequency(rig: Rig) -> Iterator[Check]:
    pickup_pu = rig.settings.protection.pickup_pu
    for hertz in (rig.settings.frequency_hz - 3, rig.settings.frequency_hz + 2):
        shots = [("twice the pickup", 2 * pickup_pu, 0, True), ("half the pickup", pickup_pu / 2, 0, False)]
        for name, operate_pu, restraint_pu, should_trip in shots + [("2 pu of load", 0, 2, False)] * bool(
            rig.hookup.lv
        ):
            waveform = operating(rig, operate_pu, restraint_pu, hertz)
            yield _verdict(
                rig,
                "off frequency",
                f"{name} at {hertz:g} Hz",
                waveform,
                should_trip,
                "check frequency_hz on the board",
            )
