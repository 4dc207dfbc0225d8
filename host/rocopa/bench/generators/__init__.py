"""Signal generators: virtual, set by hand, or driven over VISA."""

from rocopa.bench.hookup import Hookup
from rocopa.bench.waveforms import Waveform


class Generator:
    description = ""
    advice = ""  # what this kind needs to start both channels
    by_hand = False  # then each shot costs the user time, and the tests take fewer
    lag_s = 0.2  # the most by which a shot may start after `fire` has returned

    def rewire(self, hookup: Hookup) -> None:
        """The user has been shown new wiring."""

    def load(self, waveform: Waveform) -> None:
        """Arm one shot, with both outputs on and at its rest."""
        raise NotImplementedError

    def fire(self) -> None:
        """Start both channels together."""
        raise NotImplementedError

    def try_again(self, flaw: str) -> bool:
        """Whether to repeat a shot that did not arrive as intended."""
        return False

    def stop(self) -> None:
        """Turn both outputs off."""
        raise NotImplementedError

    def close(self) -> None:
        """Leave both outputs off, whatever came before."""
        self.stop()
