"""The latch: the first elements that operate trip the relay, as soon as no input is in doubt."""

import numpy as np

from ..elements.phases import faulted_phases
from ..parameters import Parameters
from ..series import age, delayed, onsets
from ..units import PHASES_JUDGED, Flags, Ints


def _at_first(values: Ints, event: Flags) -> Ints:
    """Each record's values in the frame in which `event` first holds."""
    frames = event.argmax(axis=-1).reshape(-1, *[1] * (values.ndim - 1))
    return np.take_along_axis(values, frames, axis=-1)


def latch(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    operated, in_doubt, broken = (signals[name] > 0 for name in ("elements", "suspect", "broken"))
    waiting = age(operated) < age(broken)
    tripped = np.logical_or.accumulate(waiting & ~in_doubt, axis=-1)
    began = onsets(waiting, 1) & ~delayed(tripped, 1)
    decided = np.cumsum(began, axis=-1) == began.sum(axis=-1, keepdims=True)  # from the last of those on
    elements = _at_first(signals["elements"], decided)
    if parameters.published:
        judged, phases = tripped, _at_first(signals["changing"], decided)
    else:
        judged = delayed(tripped, parameters.cycle_frames)
        then = {name: _at_first(signals[name], judged) for name in ("fundamental", "fundamentals", "second")}
        phases = faulted_phases(then, elements, parameters)
    held = np.cumsum(waiting & ~tripped, axis=-1)
    return {
        "held_frames": held - np.maximum.accumulate(began * delayed(held, 1), axis=-1),
        "trip": elements * tripped,
        "phases": (phases + PHASES_JUDGED) * judged,
    }
