"""A campaign's outcomes as a CSV, with a row for each case."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from rocopa.simulator.catalogue import EVENTS
from rocopa.studies.campaign import NAMED_PLANTS, Outcome
from rocopa.studies.spreadsheet import write_csv

_OF_A_CASE = ("event", "class", "case", "seed", "size", "nameplate", "should_trip", "inception_s")
_OF_A_METHOD = ("trip_ms", "verdict", "held", "left_service", "element")


def _judged(outcome: Outcome, method: str) -> list[object]:
    time_ms = outcome.trip_ms[method]
    return [
        None if time_ms is None else round(time_ms, 3),
        "false trip" if outcome.false_trip(method) else "missed" if outcome.missed(method) else "right",
        method in outcome.held,
        method in outcome.left_service,
        outcome.element.get(method),
    ]


def write_per_case(
    path: Path,
    outcomes: Sequence[Outcome],
    methods: Sequence[str],
    seed: int,
    levels: float,
    settings_file: str | None,
) -> None:
    """In the catalogue's order, whichever worker finished first."""
    names = {settings: name for name, settings in NAMED_PLANTS.items()}
    place = {event: n for n, event in enumerate(EVENTS)}

    def row(outcome: Outcome) -> list[object]:
        case, event = outcome.case, EVENTS[outcome.case.event]
        nameplate = settings_file or names[case.settings]
        words = ["rocopa", "simulate", case.event, f"--seed={seed}", f"--case={case.number}"]
        words.append(f"--{'settings' if settings_file else 'nameplate'}={nameplate}")
        if case.world.weak_cts:
            words.append("--weak-cts")
        if case.world.interposing_ct:
            words.append("--interposing-ct={},{}".format(*case.world.interposing_ct))
        if levels != 1:
            words.append(f"--levels={levels}")
        return [
            *(case.event, event.event_class, case.number, seed, case.size, nameplate),
            *(event.should_trip, round(outcome.inception_s, 6)),
            *(cell for method in methods for cell in _judged(outcome, method)),
            shlex.join(words),
        ]

    header = [*_OF_A_CASE, *(f"{method}:{name}" for method in methods for name in _OF_A_METHOD), "command"]
    write_csv(path, header, map(row, sorted(outcomes, key=lambda o: (place[o.case.event], o.case.number))))
