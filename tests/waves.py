"""Plain waveforms in pu, for tests whose answer must be known exactly."""

import numpy as np

from fixedpoint_ref import pipeline
from fixedpoint_ref.parameters import derive, to_codes
from fixedpoint_ref.units import FRAME_S


def sine(settings, frames, degrees=0.0, hertz=None):
    turns = (hertz or settings.frequency_hz) * FRAME_S * np.arange(frames)
    return np.sin(2 * np.pi * turns + np.radians(degrees))


def load(settings, frames, pu=1.0, hertz=None):
    """Balanced through current: the LV side lags by the clock number and flows out."""
    lag = 30 * settings.vector_group.clock
    hv = [sine(settings, frames, -120 * phase, hertz) for phase in range(3)]
    lv = [-sine(settings, frames, -120 * phase - lag, hertz) for phase in range(3)]
    return pu * np.array(hv + lv)


def fault(settings, frames, pu, start=400, load_pu=0.8):
    """Load, and from `start` an operate current of `pu` between phases A and B."""
    currents = load(settings, frames, load_pu)
    extra = pu * sine(settings, frames - start)
    currents[:2, start:] += [extra, -extra]
    return currents


def amperes(currents_pu, settings):
    return currents_pu * np.sqrt(2) * np.repeat(settings.rated_secondary_a, 3)[:, None]


def codes(currents_pu, settings):
    return to_codes(amperes(currents_pu, settings), settings)


def reference(currents_pu, settings):
    return pipeline.run(codes(currents_pu, settings), derive(settings))
