"""The codes that the ADC's channels give, from the source that is wired to the board's inputs."""

from collections.abc import Sequence

import numpy as np

from rocopa.emulation import analog

_SCANS_AHEAD = 128  # numpy takes about as long for these as for one
_SAME_S = 1e-9


class Inputs:
    def __init__(self, wired_channels: Sequence[int]) -> None:
        """A channel that is not wired reads zero."""
        self._wired = list(wired_channels)
        self.play(analog.idle)

    def play(self, source: analog.Source) -> None:
        self._source = source
        self._ahead: list[tuple[float, list[int]]] = []
        self._ahead_of: object = None

    def scan(
        self, channels: tuple[int, ...], after_s: tuple[float, ...], at_s: float, period_s: float | None
    ) -> list[int]:
        """Each channel, its own time after `at_s`. The next scan is expected a period later."""
        if (
            not self._ahead
            or self._ahead_of != (channels, after_s)
            or abs(self._ahead[-1][0] - at_s) > _SAME_S
        ):
            starts_s = at_s + (np.arange(_SCANS_AHEAD) * period_s if period_s else np.zeros(1))
            time_s = np.tile((starts_s[:, None] + after_s).ravel(), (len(self._wired), 1))
            every = analog.to_adc_codes(self._source(time_s)).reshape(len(self._wired), -1, len(channels))
            codes = np.zeros(every.shape[1:], int)
            for rank, channel in enumerate(channels):
                if channel in self._wired:
                    codes[:, rank] = every[self._wired.index(channel), :, rank]
            self._ahead = list(zip(starts_s.tolist(), codes.tolist(), strict=True))[::-1]
            self._ahead_of = (channels, after_s)
        return self._ahead.pop()[1]
