"""The bench report's figures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fixedpoint_ref.settings import Settings
from rocopa.bench.rig import Check
from rocopa.bench.thresholds import SECURE_FROM_PU, characteristic_pu
from rocopa.figures import TRIP_COLOUR


def _axes(title: str, x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.6, 4), layout="constrained")
    axes = figure.subplots()
    axes.set(title=title, xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25, which="both")
    return figure, axes


def _draw_measured(axes: Axes, checks: Sequence[Check], label: str) -> None:
    for passed, style, colour, name in (
        (True, "o", "#0a6b2d", label),
        (False, "X", TRIP_COLOUR, "out of limits"),
    ):
        if points := [(check.x, check.measured) for check in checks if check.passed is passed]:
            axes.plot(*np.array(points).T, style, color=colour, markersize=6, alpha=0.8, label=name)
    axes.set_ylim(bottom=0)
    axes.legend(fontsize="small")


def characteristic_figure(settings: Settings, checks: Sequence[Check]) -> Figure:
    figure, axes = _axes("Characteristic", "restraint: peak of one phase (pu)", "operate current (pu)")
    normal, secure = np.linspace(0, SECURE_FROM_PU, 50), np.linspace(SECURE_FROM_PU, 9, 50)
    axes.plot(normal, characteristic_pu(settings, normal, False), "k", linewidth=1, label="from the settings")
    axes.plot(secure, characteristic_pu(settings, secure, True), "k--", linewidth=1, label="in secure mode")
    low, high = np.array([check.limits for check in checks]).T
    axes.vlines(
        [check.x or 0 for check in checks], low, high, color="0.8", linewidth=9, label="limits", zorder=1
    )
    axes.set_xlim(0, 9)
    _draw_measured(axes, checks, "measured")
    return figure


def trip_time_figure(checks: Sequence[Check]) -> Figure:
    figure, axes = _axes("Trip time", "fault current (pu)", "inception to deciding sample (ms)")
    currents = sorted({check.x or 0 for check in checks})
    expected = [
        [float(check.expected or 0) for check in checks if check.x == current] for current in currents
    ]
    axes.fill_between(
        currents,
        list(map(min, expected)),
        list(map(max, expected)),
        color="0.85",
        label="reference, over the angles",
    )
    axes.set_xscale("log")
    axes.set_xticks(currents, [f"{current:g}" for current in currents])
    axes.minorticks_off()
    _draw_measured(axes, checks, "measured at each inception angle")
    return figure
