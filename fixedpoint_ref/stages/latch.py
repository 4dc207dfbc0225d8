"""The latch: the first elements that operate trip the relay, as soon as no input is in doubt."""

import numpy as np

from ..elements.phases import faulted_phases
from ..parameters import Parameters
from ..series import delayed
from ..units import PHASES_JUDGED, Flags, Ints


def _at_first(values: Ints, event: Flags) -> Ints:
    """Each record's values in the frame in which `event` first holds."""
    frames = event.argmax(axis=-1).reshape(-1, *[1] * (values.ndim - 1))
    return np.take_along_axis(values, frames, axis=-1)


def latch(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    operated = np.logical_or.accumulate(signals["elements"] > 0, axis=-1)
    in_doubt = signals["suspect"] > 0
    tripped = np.logical_or.accumulate(operated & ~in_doubt & (signals["broken"] == 0), axis=-1)
    elements = _at_first(signals["elements"], operated)
    if parameters.published:
        judged, phases = tripped, _at_first(signals["changing"], operated)
    else:
        judged = delayed(tripped, parameters.cycle_frames)
        then = {name: _at_first(signals[name], judged) for name in ("fundamental", "fundamentals", "second")}
        phases = faulted_phases(then, elements, parameters)
    return {
        "held_frames": np.cumsum(operated & in_doubt & ~tripped, axis=-1),
        "trip": elements * tripped,
        "phases": (phases + PHASES_JUDGED) * judged,
    }
