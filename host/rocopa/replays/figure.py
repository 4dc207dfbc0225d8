"""What the relay saw and did: currents, operate current, RoCoPA, SF and the trip."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import CURRENT_PU, ELEMENTS, FRAME_S, OFF_FREQUENCY, Floats
from rocopa.figures import PHASE_COLOURS, TRIP_COLOUR, plain
from rocopa.replays import traces
from rocopa.replays.run import Replay


def draw_phases(axes: Axes, time_ms: Floats, phases: Floats, label: str) -> None:
    for values, colour, name in zip(phases, PHASE_COLOURS, "ABC", strict=True):
        axes.plot(time_ms, values, color=colour, linewidth=0.9, label=name)
    axes.set_ylabel(label)
    axes.grid(alpha=0.25)
    axes.margins(x=0)


def draw_currents(hv_axes: Axes, lv_axes: Axes, currents_a: Floats, settings: Settings) -> None:
    time_ms = np.arange(currents_a.shape[1]) * FRAME_S * 1000
    sides = zip(
        (hv_axes, lv_axes),
        ("HV", "LV"),
        (currents_a[:3], currents_a[3:]),
        settings.rated_secondary_a,
        strict=True,
    )
    for axes, side, phases, rated_a in sides:
        draw_phases(axes, time_ms, phases, f"{side} (A sec.)")
        limit = 1.08 * max(abs(phases).max(), np.sqrt(2) * rated_a)  # so that noise looks like noise
        axes.set_ylim(-limit, limit)
    hv_axes.legend(loc="upper left", ncols=3, fontsize="small", handlelength=1, columnspacing=1)


def _draw_sf(axes: Axes, time_ms: Floats, result: Replay) -> None:
    sf_hz, limit_hz = traces.sf_hz(result)
    sf_hz, off_frequency = np.maximum(sf_hz, 0.11), result.signals["changing"] & OFF_FREQUENCY > 0
    axes.plot(time_ms, sf_hz, color="0.7", linewidth=0.9, label="off line frequency")
    axes.plot(time_ms, np.where(off_frequency, np.nan, sf_hz), "k", linewidth=1.2, label="max SF")
    axes.plot(time_ms, limit_hz, "--", color=TRIP_COLOUR, linewidth=1, label="threshold")
    axes.set(yscale="log", ylim=(0.1, 900), ylabel="SF (Hz)")
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left", ncols=3, fontsize="x-small", frameon=False)


def _draw_elements(axes: Axes, time_ms: Floats, result: Replay) -> None:
    rows = {name: on for name, on in traces.states(result).items() if name != "TRIP" and "guard" not in name}
    for row, (name, raised) in enumerate(rows.items()):
        colour = TRIP_COLOUR if name in ELEMENTS else "0.5"
        axes.fill_between(time_ms, row - 0.35, row + 0.35, where=raised.tolist(), color=colour, linewidth=0.5)
        starts = time_ms[np.diff(raised, prepend=False) & raised]  # so that a single frame shows
        axes.plot(starts, np.full(len(starts), row), "s", color=colour, markersize=3)
    axes.set_yticks(range(len(rows)), list(rows), fontsize="x-small")
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="time (ms)")


def replay_figure(results: Sequence[tuple[str, Replay]]) -> Figure:
    """One column for each named result."""
    figure = Figure(figsize=(4 + 4.5 * len(results), 10.2), layout="constrained")
    grid = figure.subplots(6, len(results), sharex="col", squeeze=False, height_ratios=[1] * 5 + [1.4])
    for column, (name, result) in zip(grid.T, results, strict=True):
        signals = result.signals
        time_ms = np.arange(len(signals["elements"])) * FRAME_S * 1000
        draw_currents(column[0], column[1], result.currents_a, result.settings)
        draw_phases(column[2], time_ms, signals["operate"] / CURRENT_PU, "operate (pu)")
        draw_phases(column[3], time_ms, traces.rocopa_hz(result), "RoCoPA (Hz)")
        if "deviation" in signals:
            column[3].set_ylim(-50, 160)
        _draw_sf(column[4], time_ms, result)
        _draw_elements(column[5], time_ms, result)
        verdict = "no trip: out of service" if result.out_of_service else "no trip"
        if result.trip_time_s is not None:
            verdict = f"trip at {result.trip_time_s * 1000:.1f} ms by {result.element}"
            for axes in column[:5]:
                axes.axvline(result.trip_time_s * 1000, color=TRIP_COLOUR, linewidth=1)
        column[0].set_title(f"{plain(name)}\n{verdict}")
    figure.align_ylabels(grid[:5].ravel())
    return figure
