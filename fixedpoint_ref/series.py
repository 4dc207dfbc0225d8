"""Whole-record operations along the last axis, which is time. They stand in for the firmware's rings and counters."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .units import Flags, Ints

_NEVER = -(2**30)


def delayed(values: NDArray[Any], frames: int, start: int = 0) -> NDArray[Any]:
    """The values as they were `frames` ago, and `start` before the record began."""
    result = np.full_like(values, start)
    result[..., frames:] = values[..., : max(values.shape[-1] - frames, 0)]
    return result


def frames_first(values: Ints) -> Ints:
    """A copy with one row for each frame, for the filters that feed back and so must loop over time."""
    return values.reshape(-1, values.shape[-1]).T.copy()


def peak_hold(values: Ints, frames: int) -> Ints:
    """The highest value so far, fading with a time constant of `frames` and by one more each frame."""
    held = frames_first(values)
    for before, now in itertools.pairwise(held):
        np.maximum(now, before - before // frames - 1, out=now)
    return held.T


def fading_mean(values: Ints, frames: int) -> Ints:
    """A mean from zero, with a time constant of `frames`."""
    means = frames_first(values)
    mean = np.zeros_like(means[0])
    for now in means:
        now[:] = mean = ((frames - 1) * mean + now) // frames
    return means.T.reshape(values.shape)


def window_sum(values: Ints, frames: int) -> Ints:
    total = np.cumsum(values, axis=-1)
    return total - delayed(total, frames)


def age(event: Flags, before: int = _NEVER) -> NDArray[Any]:
    """Frames since `event` last held: 0 where it holds. Until it first does, count from frame `before`."""
    frame = np.arange(event.shape[-1], dtype=np.int32)
    return frame - np.maximum.accumulate(np.where(event, frame, np.int32(before)), axis=-1)


def within(event: Flags, frames: int) -> Flags:
    """Whether `event` held in the last `frames` frames, this one included."""
    return age(event) < frames


def lasted(condition: Flags, frames: Ints | int) -> Flags:
    """Whether `condition` has held for `frames` frames in a row."""
    return age(~condition, before=-1) >= frames


def onsets(event: Flags, quiet_frames: int) -> Flags:
    """Where `event` holds after at least `quiet_frames` frames without it."""
    return event & (delayed(age(event), 1, start=quiet_frames) >= quiet_frames)


def length(real: Ints, imaginary: Ints) -> Ints:
    """Of a complex number, to within 3 %."""
    parts = magnitude(real), magnitude(imaginary)
    larger, smaller = np.maximum(*parts), np.minimum(*parts)
    return np.maximum(larger, larger - larger // 8 + smaller // 2)


def magnitude(values: Ints) -> Ints:
    """The one's complement magnitude: |x|, less one where x is negative."""
    return np.abs(values) - (values < 0)


def largest_of_balanced(phases: Ints) -> Ints:
    """The largest magnitude of three phases that sum to zero, to within one."""
    return magnitude(phases).sum(axis=1) // 2


def any_phase(phases: Flags) -> Flags:
    return np.logical_or.reduce(phases, axis=1)


def phase_bits(phases: Flags) -> Ints:
    return (phases * np.array([1, 2, 4])[:, None]).sum(axis=1)
