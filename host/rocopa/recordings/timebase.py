"""Sample times from time stamps, which are often rounded more coarsely than the sampling."""

import numpy as np

from fixedpoint_ref.units import FRAME_S, Floats
from rocopa.errors import InputError, warn

from .unread import several_runs

_LEAST_RUN = 20  # samples
_JITTER = 0.02  # of a step: less than this is taken for noise in the stamps


def time_from_rate(samples: int, rate_hz: float) -> Floats:
    return np.arange(samples) / rate_hz


def trigger_at_zero(stamps: Floats, unit_s: float) -> float | None:
    """An oscilloscope counts its time from the trigger."""
    return float(-stamps[0] * unit_s) if stamps[0] < 0 < stamps[-1] else None


def time_from_stamps(stamps: Floats, unit_s: float, name: str) -> Floats:
    """Seconds from the first sample: evenly spaced if the stamps allow it, otherwise as stamped."""
    if len(stamps) == 1:
        return np.zeros(1)
    rows = np.flatnonzero(np.abs(stamps) < 1e30)
    known = stamps[rows]
    steps = np.diff(known)
    if not steps.any():
        raise InputError(f"{name} has no sampling rate and its time stamps do not advance. Give --rate.")
    if (steps < 0).any():
        at = int(np.argmax(steps < 0))
        if at > _LEAST_RUN and known[at + 1] <= known[1] and len(known) - at > _LEAST_RUN:
            raise several_runs(name)
        raise InputError(
            f"{name}: time runs backwards at sample {rows[at + 1] + 1}, from {known[at]:.10g} to "
            f"{known[at + 1]:.10g}. Sort or split the rows, or give --rate to ignore the time stamps."
        )
    if not 1e-15 < (known[-1] - known[0]) * unit_s < 1e15:
        raise InputError(f"{name} has impossible time stamps. Give --rate to ignore them.")
    resolution = _resolution(known)
    if step := _even_step(rows.astype(np.float64), known - known[0], resolution, FRAME_S / unit_s):
        return time_from_rate(len(stamps), 1 / (step * unit_s))
    if np.mean(steps == 0) > 0.2:
        raise InputError(
            f"{name}: the time stamps are coarser than the sampling and fit no steady rate, as after a gap. "
            "Export more digits, or give --rate."
        )
    if rows[0] or rows[-1] < len(stamps) - 1:
        raise InputError(
            f"{name} is unevenly sampled and its first or last time stamp is blank. Give --rate."
        )
    usual = np.median(steps)
    if np.median(resolution) > usual / 5 and np.mean(np.abs(steps - usual) > usual / 10) > 0.05:
        warn(f"{name} has coarse, uneven time stamps, which distort the waves. Give --rate if it is steady.")
    return np.interp(np.arange(len(stamps)), rows, known - known[0]) * unit_s


def _resolution(stamps: Floats) -> Floats:
    """The last digit of each stamp, printed with a fixed number of decimals or of significant digits."""
    size = np.abs(stamps)
    decade = 10.0 ** np.floor(np.log10(np.maximum(size, size.max() * 1e-15)))
    stride = slice(None, None, len(stamps) // 100_000 * 10 + 1)
    fixed = _last_digit(size[stride] / decade.max()) * decade.max()
    floating = _last_digit(size[stride] / decade[stride]) * decade
    return np.maximum(np.maximum(floating, fixed), 4 * np.spacing(size.max()))


def _last_digit(mantissas: Floats) -> float:
    for decimals in range(12):
        scaled = mantissas * 10.0**decimals
        if np.abs(scaled - np.rint(scaled)).max() < 1e-3:
            return 10.0**-decimals
    return 0.0


def _even_step(rows: Floats, stamps: Floats, resolution: Floats, frame: float) -> float | None:
    """The step of a steady clock that would print these stamps, if there is one."""
    mean_step = stamps[-1] / (rows[-1] - rows[0])
    steps = np.diff(stamps) / np.diff(rows)
    usual = np.median(steps)
    # Rounding disturbs the steps again and again; one or two odd ones are lost or doubled rows.
    odd_steps = np.count_nonzero(np.abs(steps - usual) > 0.9 * usual)
    if len(steps) > 20 and 0 < odd_steps <= 2 and resolution.max() <= 1.01 * usual:
        return None
    allowed = 0.75 * resolution + _JITTER * mean_step
    weights = (allowed.min() / allowed) ** 2
    rows = rows - np.average(rows, weights=weights)
    stamps = stamps - np.average(stamps, weights=weights)
    fitted = float(np.sum(weights * rows * stamps) / np.sum(weights * rows**2))
    # Coarse stamps leave the rate a little open, so the relay's own and a round one are tried first.
    coarse = np.median(resolution) > mean_step / 10
    for step in (frame, 1 / float(f"{1 / fitted:.2e}") if coarse else fitted, fitted):
        if abs(step / fitted - 1) < 1e-3 and (np.abs(stamps - step * rows) <= allowed).all():
            return step
    return None
