"""A weak fault in the lull between the pulses of an inrush: the curvature and plateau elements."""

import itertools

import numpy as np

from ..parameters import Parameters
from ..series import delayed, fading_mean, frames_first, lasted, magnitude, within
from ..units import ELEMENTS, LEVEL_STRETCH, PHASOR_PU, SECURE, Flags, Ints

_LARGEST = int(2.5 * PHASOR_PU)


def _floor(envelope: Ints, cycle: int) -> Ints:
    """The lowest envelope since the start of the last whole cycle, with cycles counted from the first frame."""
    records, frames = envelope.shape
    cycles = np.pad(envelope, ((0, 0), (cycle, -frames % cycle))).reshape(records, -1, cycle)
    so_far = np.minimum.accumulate(cycles, axis=2)
    return np.minimum(so_far[:, 1:], so_far[:, :-1, -1:]).reshape(records, -1)[:, :frames]


def _moved(envelope: Ints) -> Flags:
    """Where the envelope is over a quarter away from what it was when it last moved."""
    anchors = frames_first(envelope)
    for before, now in itertools.pairwise(anchors):
        np.copyto(now, before, where=magnitude(now - before) <= before // 4)
    return delayed(anchors.T, 1) != anchors.T


def lull(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    cycle, tick = parameters.cycle_frames, parameters.tick_frames
    largest = signals["envelope"].argmax(axis=1)
    envelope, imaginary, centre = (
        np.take_along_axis(signals[name], largest[:, None], axis=1)[:, 0]
        for name in ("envelope", "imaginary", "centre")
    )
    leak = signals["through"] * parameters.slope_q10 // 4
    level = np.maximum(leak, parameters.pickup)

    floor = _floor(envelope, cycle)
    near_floor = (floor > level) & (envelope <= np.minimum(3 * floor // 2, _LARGEST))
    arching = near_floor & (np.where(centre < 0, -1 - imaginary, imaginary) > level)
    frames = parameters.curved_frames
    curved = lasted(arching, frames) & lasted(largest == delayed(largest, 1), frames - 1)

    mean_floor = _floor(fading_mean(envelope, 8), cycle)
    near_mean_floor = (mean_floor > np.maximum(2 * leak, parameters.pickup)) & (
        envelope <= np.minimum(2 * mean_floor, _LARGEST)
    )
    sinusoid = magnitude(32 * centre - tick * imaginary) < tick * envelope
    stretch = lasted(near_mean_floor & sinusoid & (signals["mode"] & SECURE == 0), 3 * tick)
    stretch &= lasted(~_moved(envelope), 3 * tick - 1)
    recurs = stretch & lasted(within(stretch, 2 * cycle), 3 * cycle)
    return {"lull": ELEMENTS["curvature"] * curved + ELEMENTS["plateau"] * recurs + LEVEL_STRETCH * stretch}
