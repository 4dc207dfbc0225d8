"""Input supervision: finds an input that has stopped moving away from its zero, which no current does."""

import numpy as np

from ..parameters import Parameters
from ..series import magnitude, onsets
from ..units import CURRENT_PU, Flags, Ints
from .calibrate import bands

_JUMP_FRAMES = 8
_BEYOND_LOAD = round(2.5 * CURRENT_PU)
_MISSED = 5900


def _stays(current: Ints, was: Ints, band: Ints) -> Flags:
    return 4 * magnitude(current - was) <= 3 * band


def _is_missed(signals: dict[str, Ints], records: Ints | slice, frames: Ints | int) -> Flags:
    return signals["amplitude"][records, :, frames].sum(axis=-1) > _MISSED


def _lone_disturbances(signals: dict[str, Ints], parameters: Parameters) -> tuple[Ints, Ints]:
    """The input that is in doubt, and that which is found broken, over the cycle after each begins."""
    disturbed, cycle = signals["disturbed"], parameters.cycle_frames
    records, starts = np.nonzero(onsets(disturbed > 0, cycle))
    bits = disturbed[records, starts][:, None]
    channels, ages, last = np.log2(bits).astype(np.int64), np.arange(cycle), disturbed.shape[-1] - 1
    frames = starts[:, None] + ages
    seen = records[:, None], np.minimum(frames, last)
    current, band = signals["current"][seen[0], channels, seen[1]], bands(parameters)[channels]
    was = current[:, np.clip(ages - 1, 0, _JUMP_FRAMES - 1)]
    stays = _stays(current, was, band) & (magnitude(was) > band)
    alone = (disturbed[seen] | 2**channels == 2**channels) & (frames <= last)
    in_doubt = stays & np.logical_and.accumulate(alone & (stays | (ages < _JUMP_FRAMES)), axis=1)
    matters = (magnitude(was[:, -1]) > _BEYOND_LOAD) | _is_missed(signals, records, seen[1][:, -1])

    suspect, broken = np.zeros((2, *disturbed.shape), dtype=np.int64)
    for signal, where in ((suspect, in_doubt), (broken, in_doubt & matters[:, None] & (ages == cycle - 1))):
        which, age = np.nonzero(where)
        signal[records[which], frames[which, age]] = bits[which, 0]
    return suspect, broken


def _still_for_a_cycle(signals: dict[str, Ints], parameters: Parameters) -> Ints:
    """For each whole cycle from the start, the inputs that it shows broken. Each is looked at every sixth frame."""
    current, cycle, band = signals["current"], parameters.cycle_frames, bands(parameters)
    count = current.shape[-1] // cycle
    cycles = current[..., : count * cycle].reshape(len(current), 6, count, cycle)
    looks = [cycles[:, channel, :, channel::6] for channel in range(6)]
    still = np.stack([_stays(x, x[..., :1], band[n]).all(axis=-1) for n, x in enumerate(looks)], axis=-1)
    size = magnitude(np.stack([x[..., 0] for x in looks], axis=-1))
    broken = still & (size > _BEYOND_LOAD)
    if count:
        alone = (still[:, 0].sum(axis=-1) == 1) & _is_missed(signals, slice(None), cycle - 1)
        broken[:, 0] |= still[:, 0] & (size[:, 0] > band) & alone[:, None]
    return broken @ 2 ** np.arange(6)


def supervise(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    suspect, broken = _lone_disturbances(signals, parameters)
    broken[:, parameters.cycle_frames - 1 :: parameters.cycle_frames] |= _still_for_a_cycle(
        signals, parameters
    )
    return {"suspect": suspect, "broken": np.bitwise_or.accumulate(broken, axis=-1)}
