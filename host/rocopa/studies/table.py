"""The scoreboard: false trips, misses and trip times, by event and by class."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fixedpoint_ref.plant import SIZES
from rocopa.simulator.catalogue import CLASSES, EVENTS
from rocopa.studies.campaign import Outcome
from rocopa.studies.intervals import Interval, median_interval, share_interval


@dataclass(frozen=True)
class Row:
    method: str
    event: str | None  # None for the total of a class
    event_class: str
    cases: int
    false_trips: int
    missed: int
    # Over the faults that were found:
    median_ms: float | None
    p95_ms: float | None
    worst_ms: float | None
    size: str | None = None  # None where the cases are not told apart by size
    held: int = 0  # trips that waited for an input in doubt
    left_service: int = 0  # cases in which a self-test stopped protection
    # 95 % confidence intervals. The first two are shares of the cases.
    false_trips_ci95: Interval | None = None
    missed_ci95: Interval | None = None  # None where there is no fault to miss
    median_ms_ci95: Interval | None = None  # None with too few trips


def trip_times_ms(outcomes: Sequence[Outcome], method: str) -> list[float]:
    right = (o.trip_ms[method] for o in outcomes if not o.false_trip(method) and not o.missed(method))
    return sorted(time_ms for time_ms in right if time_ms is not None)


def in_class(outcomes: Sequence[Outcome], event_class: str) -> list[Outcome]:
    return [outcome for outcome in outcomes if EVENTS[outcome.case.event].event_class == event_class]


def _row(outcomes: Sequence[Outcome], method: str, event: str | None, event_class: str) -> Row:
    times_ms = trip_times_ms(outcomes, method)
    median, p95, worst = (
        round(float(np.percentile(times_ms, p)), 1) if times_ms else None for p in (50, 95, 100)
    )
    false_trips = sum(outcome.false_trip(method) for outcome in outcomes)
    missed = sum(outcome.missed(method) for outcome in outcomes)
    row = Row(method, event, event_class, len(outcomes), false_trips, missed, median, p95, worst)
    faults, around = EVENTS[outcomes[0].case.event].should_trip, median_interval(times_ms)
    return replace(
        row,
        false_trips_ci95=share_interval(false_trips, len(outcomes)),
        missed_ci95=share_interval(missed, len(outcomes)) if faults else None,
        median_ms_ci95=(round(around[0], 1), round(around[1], 1)) if around else None,
        held=sum(method in outcome.held for outcome in outcomes),
        left_service=sum(method in outcome.left_service for outcome in outcomes),
    )


def tabulate(outcomes: Sequence[Outcome], method: str) -> list[Row]:
    """For each class its total, then a row for each of its events."""
    rows = []
    for event_class in CLASSES:
        if members := in_class(outcomes, event_class):
            rows.append(_row(members, method, None, event_class))
            by_event = ((event, [o for o in members if o.case.event == event]) for event in EVENTS)
            rows += [_row(found, method, event, event_class) for event, found in by_event if found]
    return rows


def tabulate_by_size(outcomes: Sequence[Outcome], method: str) -> list[Row]:
    """The rows of each size, and then, if there are several, those of all together."""
    by_size = {size.name: [o for o in outcomes if o.case.size == size.name] for size in SIZES}
    rows = [replace(row, size=size) for size, found in by_size.items() for row in tabulate(found, method)]
    return rows + (tabulate(outcomes, method) if sum(map(bool, by_size.values())) > 1 else [])
