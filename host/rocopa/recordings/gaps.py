"""Decide whether the samples are close enough together to replay, and name the places where they are not."""

import numpy as np

from fixedpoint_ref.units import Flags, Floats
from rocopa.errors import InputError, warn

from .limits import MAX_BRIDGE_S, MAX_REPLAY_S, MIN_RATE_HZ

_SLACK = 1.001
_SOLVER_STEP_SIZES = 5  # a recorder has fewer rates than this
_IDLE_PU, _IDLE_STEP_S = 0.02, 5e-4
_NINES = (9999, 9999.9, 9999.99, 99999, 99999.9, 99999.99, 999999, 999999.9, 9999999)
_COARSE_RATE_HZ = 900  # under 16 samples a cycle


def _is_variable_step(steps: Floats) -> bool:
    return len(np.unique(np.round(np.log(steps[steps > 0]), 1))) >= _SOLVER_STEP_SIZES


def fill_idle_steps(
    time_s: Floats, columns: list[Floats], rated: list[float], name: str
) -> tuple[Floats, list[Floats]]:
    """A solver strides over a stretch in which nothing flows. That is no gap, so it gets samples of its own.

    `rated` is the rated current in each column's unit.
    """
    steps = np.diff(time_s)
    long = np.flatnonzero(steps > _SLACK / MIN_RATE_HZ)
    if len(long) in (0, len(steps)):
        return time_s, columns
    ends = np.array([abs(values[[long, long + 1]]) / one for values, one in zip(columns, rated, strict=True)])
    largest = max(np.nanmax(abs(values), initial=0) / one for values, one in zip(columns, rated, strict=True))
    idle = long[(ends <= _IDLE_PU * min(largest, 1)).all(axis=(0, 1))]
    if not len(idle) or steps[idle].sum() > MAX_REPLAY_S:
        return time_s, columns
    lone = idle[~np.isin(idle - 1, long) & ~np.isin(idle + 1, long) & (idle > 0)]
    if len(lone) and not _is_variable_step(steps):
        warn(
            f"{name} has a gap of {steps[lone[0]] * 1e3:.4g} ms after {time_s[lone[0]]:.6g} s. Nothing flows on "
            "either side of it, so it is taken that nothing flowed."
        )
    added = [np.linspace(time_s[at], time_s[at + 1], int(steps[at] / _IDLE_STEP_S) + 2)[1:-1] for at in idle]
    places, added_s = np.repeat(idle + 1, list(map(len, added))), np.concatenate(added)
    return np.insert(time_s, places, added_s), [
        np.insert(v, places, np.interp(added_s, time_s, v)) for v in columns
    ]


def usable_samples(time_s: Floats, cycle_s: float, name: str) -> Flags:
    """Which samples to replay: not those that share a time, nor a slow tail."""
    keep = np.append(np.diff(time_s) > 0, True)
    if not keep.all():
        warn(
            f"{name} repeats a time stamp {np.count_nonzero(~keep)} times, first at "
            f"{time_s[np.argmin(keep)]:.6g} s. The last sample of each is used."
        )
    times = time_s[keep]
    steps = np.diff(times)
    slow = steps > _SLACK / MIN_RATE_HZ
    # Fault recorders follow the waves with a slow trend, which is no gap.
    trend = np.flatnonzero(slow[:-2] & slow[1:-1] & slow[2:])
    if len(steps) and (slow.all() or (len(trend) and times[trend[0]] < 2 * cycle_s)):
        raise InputError(
            f"{name} has a sampling rate of {1 / np.median(steps[slow]):.4g} Hz, too low to replay: "
            f"the least is {MIN_RATE_HZ:g} Hz. If its time is not in seconds, give --time-unit. "
            "If a solver wrote it, limit its step to 0.5 ms."
        )
    if len(trend):
        end = trend[0]
        warn(
            f"{name}: the sampling rate falls to {1 / steps[end]:.4g} Hz at {times[end]:.6g} s, too low to "
            "replay. Only the part before that is used."
        )
        keep &= time_s <= times[end]
        times, steps = times[: end + 1], steps[:end]
    if len(steps):
        _check_gaps(times, steps, name)
    if times[-1] > MAX_REPLAY_S * _SLACK:
        raise InputError(
            f"{name} lasts {times[-1]:.6g} s; a replay takes up to {MAX_REPLAY_S:g} s. Cut it shorter."
        )
    if times[-1] < cycle_s:
        raise InputError(f"{name} lasts {times[-1]:.3g} s, less than one cycle. Record for longer.")
    if np.median(steps) > 1 / _COARSE_RATE_HZ:
        warn(f"{name} has a low sampling rate, {1 / np.median(steps):.4g} Hz, which blurs sharp edges.")
    return keep


def _check_gaps(times: Floats, steps: Floats, name: str) -> None:
    around = np.pad(steps, 1, mode="reflect" if len(steps) > 1 else "edge")
    before, after = around[:-2], around[2:]
    lost_s = steps - np.minimum(before, after)
    long = (steps > _SLACK / MIN_RATE_HZ) & (lost_s > MAX_BRIDGE_S * _SLACK)
    if long.any():
        at = int(np.argmax(long))
        raise InputError(
            f"{name} has a gap of {steps[at] * 1e3:.4g} ms after {times[at]:.6g} s; up to "
            f"{MAX_BRIDGE_S * 1e3:g} ms can be bridged. Split the file there."
        )
    # A solver's variable steps are no gaps; a long step between two equal ones is.
    short = (steps > 1.7 * np.maximum(before, after)) & (np.abs(before - after) < 0.1 * before)
    if short.any() and np.mean(abs(steps - before) < 0.1 * before) > 0.5:
        warn(
            f"{name} has {np.count_nonzero(short)} short gap(s) in time, the first after "
            f"{times[np.argmax(short)]:.6g} s. They are bridged."
        )


def without_marks(values: Floats) -> Floats:
    """A row of nines stands for no value, where the channel's other values stay far below it."""
    sizes = abs(values)
    marked = np.isin(sizes, _NINES) if (sizes >= _NINES[0]).any() else None
    if marked is None or not marked.any():
        return values
    return np.where(marked & (sizes > 1.5 * np.nanmax(sizes[~marked], initial=0)), np.nan, values)


def check_missing(time_s: Floats, present: Flags, what: str) -> None:
    """Warn of short runs of missing values and refuse long ones."""
    if not present.any():
        raise InputError(f"{what} has no values. Choose another with --channels, or - to leave it at zero.")
    starts, ends = np.flatnonzero(np.diff(present, prepend=True, append=True)).reshape(-1, 2).T
    edges_s = np.append(time_s, 2 * time_s[-1] - time_s[-2])
    lost_s = edges_s[ends] - edges_s[starts]
    at = int(np.argmax(lost_s))
    if lost_s[at] > MAX_BRIDGE_S * _SLACK:
        raise InputError(
            f"{what} has a gap: values are missing for {lost_s[at] * 1e3:.4g} ms from "
            f"{time_s[starts[at]]:.6g} s; up to {MAX_BRIDGE_S * 1e3:g} ms can be bridged. Cut the file there."
        )
    warn(
        f"{what} has {np.count_nonzero(~present)} missing value(s), the first at {time_s[starts[0]]:.6g} s. "
        "They are bridged."
    )
