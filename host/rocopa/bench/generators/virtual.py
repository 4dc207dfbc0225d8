"""A generator and its cables, on the virtual board's inputs."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from fixedpoint_ref.units import FRAME_S, Floats
from rocopa.bench.generators import Generator
from rocopa.bench.hookup import Hookup
from rocopa.bench.waveforms import SWING_V, Waveform
from rocopa.emulation import analog
from rocopa.emulation.virtual.hardware import VirtualHardware

_STEP_V = 2 * SWING_V / (2**14 - 1)
_NOISE_V = 0.0003
_FILTER_HZ = 2000
_POINTS_PER_FRAME = 4


@dataclass
class Cables:
    """From a generator's two outputs, through the anti-alias filters, to the virtual board."""

    hardware: VirtualHardware
    inputs: int
    gains: tuple[float, float] = (1.0, 1.0)  # of the HV and the LV input stages; negative is a reversed CT
    hookup: Hookup | None = None

    def start(self, volts: Floats, point_s: float = FRAME_S) -> None:
        assert self.hookup
        swing = (self.hookup.channel_volts(volts) - analog.MIDDLE_V) * np.repeat(self.gains, 3)[:, None]
        wired = np.vstack([swing, np.zeros(swing.shape[1])])[
            list(self.hookup.settings.front_end.channels(self.inputs))
        ]
        step_s = point_s / _POINTS_PER_FRAME
        keep = np.exp(-2 * np.pi * _FILTER_HZ * step_s)
        filtered = lfilter(
            [1 - keep], [1, -keep], wired.repeat(_POINTS_PER_FRAME, axis=1)
        )  # a DAC holds each point
        played_s = self.hardware.now_s + step_s * np.arange(filtered.shape[1])

        def source(time_s: Floats) -> Floats:
            return analog.MIDDLE_V + np.array(
                [np.interp(t, played_s, row, 0, 0) for t, row in zip(time_s, filtered, strict=True)]
            )

        self.hardware.source = source

    def stop(self) -> None:
        self.hardware.source = analog.idle


class VirtualGenerator(Generator):
    description = "virtual generator (14 bits, 0.3 mV of noise)"

    def __init__(self, cables: Cables) -> None:
        self._cables = cables
        self._random = np.random.default_rng(0)

    def rewire(self, hookup: Hookup) -> None:
        self._cables.hookup = hookup

    def play(self, waveform: Waveform) -> None:
        quantised = np.rint(waveform.volts / _STEP_V) * _STEP_V
        self._cables.start(quantised + self._random.normal(0, _NOISE_V, quantised.shape))

    def stop(self) -> None:
        self._cables.stop()
