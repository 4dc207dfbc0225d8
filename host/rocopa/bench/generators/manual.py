"""Any generator, set by hand."""

import sys
from pathlib import Path

from fixedpoint_ref.units import RATE_HZ
from rocopa.bench.generators import Generator, Skipped
from rocopa.bench.hookup import Hookup
from rocopa.bench.waveforms import Steady, Waveform, write_waveform
from rocopa.emulation import analog


def ask(prompt: str) -> str:
    print(prompt, end=" ", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not answer:
        raise KeyboardInterrupt  # nobody is there
    return answer.strip().lower()


def _setting(steady: Steady, peak_v: float) -> str:
    if not peak_v or not steady.hertz:
        return f"DC {analog.MIDDLE_V + peak_v:.3f} V"
    degrees = 0 if peak_v > 0 else 180
    return f"sine {steady.hertz:g} Hz, {2 * abs(peak_v):.4f} Vpp, offset {analog.MIDDLE_V:g} V, phase {degrees} deg"


class ManualGenerator(Generator):
    description = "a generator set by hand"
    by_hand = True

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files = 0
        self._playing = False

    def rewire(self, hookup: Hookup) -> None:
        ask(
            "Set both outputs to a HIGH-IMPEDANCE load, or the board gets twice the voltage. Press Enter when wired."
        )

    def play(self, waveform: Waveform) -> None:
        if waveform.steady:
            settings = (
                f"CH{n}: {_setting(waveform.steady, peak)}"
                for n, peak in enumerate(waveform.steady.peaks_v, 1)
            )
            request = f"Set {'; '.join(settings)}. Align the phases, turn both on and press Enter"
        else:
            self._files += 1
            path = self._folder / f"shot-{self._files}.csv"
            write_waveform(path, waveform.volts, ("ch1", "ch2"))
            request = f"Play {path} (volts at {RATE_HZ:g} Sa/s) once on both channels, then press Enter"
        self._playing = True
        if ask(f"{request}, or type s to skip this test:") == "s":
            self._playing = False
            raise Skipped("skipped by the user")

    def stop(self) -> None:
        if self._playing:
            ask("Turn both outputs off and press Enter:")
            self._playing = False

    def close(self) -> None:
        if self._playing:
            print("\nTurn both generator outputs off.", file=sys.stderr)
