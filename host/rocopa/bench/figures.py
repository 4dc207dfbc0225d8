"""The bench report's figures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import FRAME_S
from rocopa.bench.checks import Check, Trace
from rocopa.bench.thresholds import characteristic_pu
from rocopa.figures import TRIP_COLOUR

_PASS_COLOUR = "#0a6b2d"
_FRAME_MS = 1000 * FRAME_S
_STRAY_PU = 0.25


def _axes(title: str, x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.6, 4), layout="constrained")
    axes = figure.subplots()
    axes.set(title=title, xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25, which="both")
    return figure, axes


def _draw(axes: Axes, checks: Sequence[Check], xs: Sequence[float]) -> None:
    low, high = np.array([check.limits for check in checks]).T
    axes.errorbar(xs, (low + high) / 2, (high - low) / 2, fmt="none", color="0.35", capsize=5, label="limits")
    for passed, style, colour, name in (
        (True, "o", _PASS_COLOUR, "measured"),
        (False, "X", TRIP_COLOUR, "out of limits"),
    ):
        points = [
            (x, check.measured)
            for x, check in zip(xs, checks, strict=True)
            if check.passed is passed and isinstance(check.measured, float)
        ]
        if points:
            axes.plot(*np.array(points).T, style, color=colour, markersize=5, label=name, zorder=3)
    axes.set_ylim(bottom=0)
    axes.legend(fontsize="small")


def characteristic_figure(settings: Settings, checks: Sequence[Check]) -> Figure:
    figure, axes = _axes("Characteristic", "restraint: peak of one phase (pu)", "operate current (pu)")
    restraint_pu = np.linspace(0, 9, 100)
    axes.plot(
        restraint_pu, characteristic_pu(settings, restraint_pu), "k", linewidth=1, label="from the file"
    )
    axes.set_xlim(0, 9)
    _draw(axes, checks, [check.x or 0 for check in checks])
    return figure


def trip_time_figure(checks: Sequence[Check]) -> Figure:
    figure, axes = _axes(
        "Trip time", "fault current and inception angle", "inception to deciding sample (ms)"
    )
    axes.set_xticks(
        range(len(checks)),
        [check.case.partition(",")[0].replace(" at ", "\n") for check in checks],
        fontsize=7,
    )
    _draw(axes, checks, range(len(checks)))
    return figure


def shot_figure(trace: Trace) -> Figure:
    """A row for each input that was driven, or that read more than noise."""
    read = trace.extremes if trace.seen is None else trace.seen
    assert read is not None
    rows = np.flatnonzero(trace.sent.any(axis=1) | (abs(read).max(axis=1) > _STRAY_PU)).tolist() or [0]
    figure = Figure(figsize=(9, 0.8 + 1.1 * len(rows)), layout="constrained")
    panels = figure.subplots(len(rows), sharex=True, squeeze=False)[:, 0]
    for axes, row in zip(panels, rows, strict=True):
        axes.plot(
            _FRAME_MS * np.arange(trace.sent.shape[1]),
            trace.sent[row],
            color="0.6",
            linewidth=2,
            label="intended",
        )
        if trace.seen is None:
            label = "lowest and highest read"
            axes.hlines(
                read[row], 0, _FRAME_MS * trace.sent.shape[1], TRIP_COLOUR, "dashed", label, linewidth=1
            )
        else:
            time_ms = _FRAME_MS * (trace.seen_from + np.arange(read.shape[1]))
            axes.plot(time_ms, read[row], color=TRIP_COLOUR, linewidth=0.8, label="read by the board")
        axes.set_ylabel(trace.names[row].replace(" (", "\n(") + ", pu", fontsize="small")
        axes.grid(alpha=0.25)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, fontsize="small"
    )
    panels[-1].set_xlabel("ms")
    return figure
