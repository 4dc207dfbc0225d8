"""Signal generators: virtual, set by hand, or driven over VISA."""

from rocopa.bench.hookup import Hookup
from rocopa.bench.waveforms import Waveform


class Skipped(Exception):
    """A test cannot be run here. The message says why."""


class Generator:
    description = ""
    by_hand = False  # then each shot costs the user time, and the tests take fewer

    def rewire(self, hookup: Hookup) -> None:
        """The user has been shown new wiring."""

    def play(self, waveform: Waveform) -> None:
        """Start one shot, and return as it starts."""
        raise NotImplementedError

    def stop(self) -> None:
        """Turn both outputs off."""
        raise NotImplementedError

    def close(self) -> None:
        """Leave both outputs off, whatever came before."""
        self.stop()
