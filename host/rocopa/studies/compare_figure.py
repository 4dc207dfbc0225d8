"""Each method's index against its threshold, under the operate current that they all saw."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from fixedpoint_ref.pipeline import first_trip
from fixedpoint_ref.units import FRAME_S
from rocopa.figures import TRIP_COLOUR, plain
from rocopa.methods.base import Decision, Records
from rocopa.replays.figure import draw_phases


def compare_figure(title: str, records: Records, decisions: Mapping[str, Decision]) -> Figure:
    pictures = [decision.draw for decision in decisions.values() if decision.draw]
    figure = Figure(figsize=(13 if pictures else 9, 1.5 * (len(decisions) + 1.5)), layout="constrained")
    left, right = np.ravel(figure.subfigures(1, 2, squeeze=False, width_ratios=(2, 1 if pictures else 1e-3)))
    top, *rows = left.subplots(len(decisions) + 1, sharex=True)
    time_ms = np.arange(records.codes.shape[-1]) * FRAME_S * 1000
    draw_phases(top, time_ms, records.operate_pu[0], "operate (pu)")
    top.set_title(plain(title))
    for axes, (name, decision) in zip(rows, decisions.items(), strict=True):
        frame = first_trip(np.asarray(decision.trip))[0]
        few = np.isfinite(decision.index[0]).sum() < 60
        axes.plot(time_ms, decision.index[0], "k", linewidth=1, marker="o" if few else "", markersize=3)
        axes.axhline(decision.threshold, color=TRIP_COLOUR, linestyle="--", linewidth=1)
        verdict = f"trip at {time_ms[frame]:.1f} ms" if frame >= 0 else "no trip"
        if frame >= 0:
            axes.axvline(time_ms[frame], color=TRIP_COLOUR, linewidth=1)
        finding = f" ({decision.finding[0]})" if decision.finding else ""
        axes.set_title(plain(f"{name}: {verdict}{finding}"), loc="left", fontsize="medium", fontweight="bold")
        axes.set_title(plain(decision.label), loc="right", fontsize="small")
        axes.margins(y=0.15)
        axes.grid(alpha=0.25)
    rows[-1].set_xlabel("time (ms)")
    for number, draw in enumerate(pictures, 1):
        draw(right.add_subplot(len(pictures), 1, number))
    return figure
