"""A campaign's false trips, and the share of faults found against time."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocopa.figures import plain
from rocopa.simulator.catalogue import CLASSES, EVENTS
from rocopa.studies.campaign import Outcome
from rocopa.studies.table import in_class, trip_times_ms


def _draw_false_trips(axes: Axes, outcomes: Sequence[Outcome], methods: Sequence[str]) -> None:
    healthy = [outcome for outcome in outcomes if not EVENTS[outcome.case.event].should_trip]
    counts = [sum(outcome.false_trip(method) for outcome in healthy) for method in methods]
    bars = axes.barh(
        [plain(method) for method in methods], counts, color=[f"C{n}" for n in range(len(methods))]
    )
    axes.bar_label(bars, padding=3)
    axes.set(
        title=f"no internal fault ({len(healthy):,} cases)",
        xlabel="false trips",
        xlim=(0, 1.2 * max(*counts, 1)),
    )
    axes.invert_yaxis()


def _draw_trip_times(axes: Axes, outcomes: Sequence[Outcome], methods: Sequence[str], title: str) -> None:
    deadline_ms = max(outcome.deadline_ms for outcome in outcomes)
    for method in methods:
        times_ms = trip_times_ms(outcomes, method)
        found = 100 * np.array([*range(len(times_ms) + 1), len(times_ms)]) / len(outcomes)
        axes.step([0.1, *times_ms, deadline_ms], found, where="post", zorder=20 - methods.index(method))
    axes.set(
        xscale="log",
        xlim=(0.5, deadline_ms),
        ylim=(0, 102),
        xlabel="time from inception (ms)",
        ylabel="found (%)",
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_title(textwrap.fill(f"{title} ({len(outcomes):,})", 44), fontsize="medium")
    axes.grid(alpha=0.25, which="both")


def score_figure(outcomes: Sequence[Outcome], methods: Sequence[str]) -> Figure:
    faults = [outcome for outcome in outcomes if EVENTS[outcome.case.event].should_trip]
    classes = {title: members for name, title in CLASSES.items() if (members := in_class(faults, name))}
    columns = min(len(classes) + 1, 3)
    rows = len(classes) // columns + 1
    figure = Figure(figsize=(4.8 * columns, 3.2 * rows), layout="constrained")
    _draw_false_trips(figure.add_subplot(rows, columns, 1), outcomes, methods)
    for position, (title, members) in enumerate(classes.items(), 2):
        _draw_trip_times(figure.add_subplot(rows, columns, position), members, methods, title)
    figure.legend(
        figure.axes[0].patches,
        [plain(method) for method in methods],
        loc="outside lower center",
        ncols=columns + 1,
        frameon=False,
    )
    return figure
