"""Any generator, set by hand."""

import sys
from pathlib import Path

import numpy as np

from fixedpoint_ref.units import RATE_HZ
from rocopa.bench.checks import Skipped
from rocopa.bench.generators import Generator
from rocopa.bench.hookup import Hookup
from rocopa.bench.waveforms import Steady, Waveform, write_waveform

_TRIES = 3


def ask(prompt: str) -> str:
    print(prompt, end=" ", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not answer:
        raise KeyboardInterrupt  # nobody is there
    return answer.strip().lower()


def _request(text: str) -> None:
    if ask(f"{text}, or type s to skip this test:") in ("s", "skip"):
        raise Skipped("skipped by the user")


def _setting(steady: Steady, peak_v: float, rest_v: float) -> str:
    if not peak_v or not steady.hertz:
        return f"DC {rest_v + peak_v:.3f} V"
    degrees = 0 if peak_v > 0 else 180
    return f"sine {steady.hertz:g} Hz, {2 * abs(peak_v):.4f} Vpp, offset {rest_v:.3f} V, phase {degrees} deg"


class ManualGenerator(Generator):
    description = "a generator set by hand"
    by_hand = True
    lag_s = 0.05

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files = self._tries = 0
        self._on = False
        self._start = ""  # what the user does to start the shot
        self._last: Waveform | None = None

    def rewire(self, hookup: Hookup) -> None:
        ask(
            "Set both outputs to a HIGH-IMPEDANCE load, or the board gets twice the voltage. Press Enter when wired."
        )

    def load(self, waveform: Waveform) -> None:
        self._on = True
        if not (self._last and np.array_equal(self._last.volts, waveform.volts)):
            self._last, self._tries = waveform, 0
            self._files += not waveform.steady
        if waveform.steady:
            channels = enumerate(zip(waveform.steady.peaks_v, waveform.rest_v, strict=True), 1)
            settings = "; ".join(f"CH{n}: {_setting(waveform.steady, *levels)}" for n, levels in channels)
            self._start = f"Set {settings}. Turn both on, align their phases and press Enter"
            return
        path = self._folder / f"shot-{self._files}.csv"
        write_waveform(path, waveform.volts, ("ch1", "ch2"))
        burst = "once" if waveform.repeats == 1 else f"{waveform.repeats} times in a row"
        _request(
            f"Load {path} (volts at {RATE_HZ:g} Sa/s), to play {burst} on a trigger. "
            "Turn both outputs on, resting at its first point, and press Enter"
        )
        self._start = "Trigger both channels together, then press Enter"

    def fire(self) -> None:
        _request(self._start)

    def try_again(self, flaw: str) -> bool:
        self._tries += 1
        if self._tries < _TRIES:
            print(f"That did not arrive as intended: {flaw}. Once more.", file=sys.stderr)
        return self._tries < _TRIES

    def stop(self) -> None:
        if self._on:
            ask("Turn both outputs off and press Enter:")
            self._on = False

    def close(self) -> None:
        if self._on:
            print("\nTurn both generator outputs off.", file=sys.stderr)
