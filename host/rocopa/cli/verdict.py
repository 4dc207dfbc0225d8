"""A replay's result in words and as JSON."""

from dataclasses import asdict, fields

from rocopa.cli.output import print_json, printable
from rocopa.replays.run import Replay

_ELEMENT_NOTES = {
    "rocopa": "the operate current is a steady sinusoid",
    "no_dwell": "the operate current had no pause for a whole cycle",
    "bipolar": "the operate current swung far in both directions",
    "high_set": "the operate current passed the high set",
    "fast_delta": "a large, sudden operate current arose under quiet load",
    "curvature": "the operate current arches between inrush pulses and has no flat spot",
    "plateau": "the operate current's envelope stayed level between inrush pulses, cycle after cycle",
    "restrained": "the operate current's fundamental stood above the slope for a cycle",
    "negative_sequence": "a small, lasting unbalance arose in the zone, as from a few shorted turns",
    "recurring": "the operate current struck, died out and struck again, four times",
}
_ALARM_NOTES = {
    "standing_differential": "an operate current stands; check the ratios, the taps and the CTs",
    "overflux": "a fifth harmonic stands, as from an over-fluxed core",
}


def _sf_line(result: Replay) -> str:
    threshold = f"threshold {result.sf_threshold_hz:g} Hz"
    if result.max_sf_hz is None:
        return f"none: no operate current was judged at line frequency ({threshold})"
    if result.trip:
        return f"{result.max_sf_hz:.1f} Hz at the trip ({threshold})"
    restrained = (
        "; the current was one-sided or below the slope" if result.max_sf_hz < result.sf_threshold_hz else ""
    )
    return f"{result.max_sf_hz:.1f} Hz at its lowest ({threshold}){restrained}"


def print_verdict(name: str, result: Replay, ran_on: str, as_json: bool) -> None:
    if as_json:
        values = {entry.name: getattr(result, entry.name) for entry in fields(result) if entry.repr}
        values["first_mismatch"] = result.first_mismatch and asdict(result.first_mismatch)
        print_json({"file": name, **values, "ran_on": ran_on})
        return
    details = {}
    if result.trip_time_s is not None:
        print(
            f"{printable(name)}: TRIP at {result.trip_time_s * 1000:.1f} ms, phase {', '.join(result.phases or '?')}"
        )
        details["element"] = f"{result.element}: {_ELEMENT_NOTES.get(str(result.element), 'operated')}"
    else:
        print(f"{printable(name)}: no trip")
    details["operate"] = f"{result.largest_operate_pu:.2f} pu at its largest"
    details["max SF"] = _sf_line(result)
    if result.external_fault_s is not None:
        details["secure mode"] = (
            f"from {result.external_fault_s * 1000:.1f} ms: a large change passed through the zone"
        )
    if result.open_ct_s is not None:
        details["ALARM"] = (
            f"at {result.open_ct_s * 1000:.1f} ms: one current alone is missing, as from an open CT"
        )
    for alarm, time_s in result.alarms_s.items():
        details[f"ALARM {alarm}"] = f"at {time_s * 1000:.1f} ms: {_ALARM_NOTES[alarm]}"
    if result.clipped:
        details["clipping"] = ", ".join(
            f"{channel} for {count} samples" for channel, count in result.clipped.items()
        )
    check = {
        None: "",
        True: "; bit-exact with the reference",
        False: f"; MISMATCH at {result.first_mismatch}",
    }
    details["ran on"] = ran_on + check[result.bit_exact]
    for label, text in details.items():
        print(f"  {label:<12} {text}", flush=True)
