"""Events with their truth, for fitting: simulated from a seed, or the user's own."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from fixedpoint_ref.parameters import to_codes
from fixedpoint_ref.settings import Settings
from rocopa.errors import InputError
from rocopa.methods.base import Records
from rocopa.methods.mhst import CLASSES
from rocopa.recordings import ReadOptions, load_recording, relay_currents
from rocopa.settings_file import load_settings
from rocopa.simulator.catalogue import EVENTS, draw_case
from rocopa.studies.campaign import batches, plan, simulated_records
from rocopa.text import decode_text

# The events of the papers, in which the first change is the one to judge.
HEALTHY = {
    "inrush": "inrush",
    "recovery-inrush": "inrush",
    "sympathetic-inrush": "inrush",
    "external-fault": "external",
    "over-excitation": "over-excitation",
    "ultra-saturation": "ultra-saturation",
}
CLOSING_FAULTS = ("close-onto-terminal-fault", "close-onto-winding-fault", "close-onto-weak-winding-fault")
IN_SERVICE_FAULTS = (
    *(name for name, event in EVENTS.items() if event.event_class == "terminal"),
    "winding-fault",
)
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Labelled:
    records: Records
    classes: list[str]  # from mhst.CLASSES
    events: list[str]  # empty names for recordings


def simulated(events: Sequence[str], cases: int, seed: int, settings: Settings | None) -> Iterator[Labelled]:
    for batch in batches(plan(events, cases, settings)):
        names = iter(case.event for case in batch)
        drawn = [draw_case(case.event, seed, case.number, case.settings) for case in batch]
        for records in simulated_records(drawn, batch[0].settings):
            part = [next(names) for _ in records.codes]
            yield Labelled(records, [HEALTHY.get(name, "internal") for name in part], part)


def _read_index(index: Path) -> list[tuple[Path, str, Path | None]]:
    """Each recording, its class and its settings. Only the columns file and should_trip are required."""
    lines = [line for line in decode_text(index.read_bytes(), str(index)).splitlines() if line.strip(",;\t ")]
    header = next((n for n, line in enumerate(lines) if "should_trip" in line.lower()), None)
    if header is None or not (mark := re.search("[,;\t]", lines[header])):
        raise InputError(f"{index} needs the columns file and should_trip.")
    try:
        names, *rows = csv.reader(
            io.StringIO("\n".join(lines[header:])), delimiter=mark[0], skipinitialspace=True
        )
    except csv.Error as error:
        raise InputError(f"cannot read {index}: {error}.") from None
    labels = []
    for row in rows:
        cells = {name.strip().lower(): cell.strip() for name, cell in zip(names, row, strict=False)}
        is_fault = _TRUTH.get(cells.get("should_trip", "").lower())
        label = cells.get("class", "").lower() or ("internal" if is_fault else "inrush")
        if (
            is_fault is None
            or not cells.get("file")
            or label not in CLASSES
            or (label == "internal") != is_fault
        ):
            raise InputError(
                f"{index}: the row {mark[0].join(row)[:60]!r} needs a file, true or false for should_trip, "
                f"and no class or a matching one of {', '.join(CLASSES)}."
            )
        own = index.parent / cells["settings"] if cells.get("settings") else None
        labels.append((index.parent / cells["file"], label, own))
    return labels


def read_labels(index: Path) -> list[tuple[Path, str]]:
    """Each recording and its class."""
    return [(path, label) for path, label, _ in _read_index(index)]


def recorded(index: Path, for_all: Settings | None, options: ReadOptions) -> Iterator[Labelled]:
    """Without settings `for_all`, each recording has those that the index names."""
    for path, label, own in _read_index(index):
        settings = for_all or (load_settings(own) if own else None)
        if not settings:
            raise InputError(f"recordings need --settings, since {index} names none for {path.name}.")
        currents_a = relay_currents(load_recording(path, options), settings, options)
        yield Labelled(Records(to_codes(currents_a[None], settings), settings), [label], [""])
