"""What the VISA generators share: the connection, and the checks that protect the board."""

import contextlib
import math
import sys
import time
from collections.abc import Iterator
from typing import Any

import pyvisa

from fixedpoint_ref.units import Floats
from rocopa.bench.generators import Generator
from rocopa.bench.generators.manual import ask
from rocopa.bench.hookup import Hookup
from rocopa.bench.waveforms import SWING_V, Waveform
from rocopa.errors import LinkError

CHANNELS = (1, 2)
AMPLITUDE_VPP = 2 * SWING_V
_READ_BACK_SHARE = 0.001


class Instrument:
    """A VISA resource whose every failure is a `LinkError`."""

    def __init__(self, name: str, library: str = "@py", timeout_s: float = 10) -> None:
        self.name = name
        self._library = library
        self._timeout_s = timeout_s
        self._resource: Any = None
        self.reopen()

    @contextlib.contextmanager
    def _doing(self, action: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the VISA back ends raise anything, plain Exception included
            timed_out = getattr(error, "error_code", None) == pyvisa.constants.StatusCode.error_timeout
            cause = f"no answer within {self._timeout_s:g} s" if timed_out else " ".join(str(error).split())
            raise LinkError(f"generator {self.name}: {action} failed: {cause.rstrip('.')}.") from None

    def reopen(self) -> None:
        self.close()
        with self._doing("connecting"):
            milliseconds = round(self._timeout_s * 1000)
            self._resource = pyvisa.ResourceManager(self._library).open_resource(
                self.name,
                open_timeout=milliseconds,
                timeout=milliseconds,
                read_termination="\n",
                write_termination="\n",
            )

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._resource.close()

    def write(self, *commands: str) -> None:
        for command in commands:
            with self._doing(command):
                self._resource.write(command)

    def pause(self, seconds: float) -> None:
        """For work that no query can wait for."""
        time.sleep(seconds)

    def write_data(self, header: str, data: bytes) -> None:
        with self._doing("uploading a waveform"):
            self._resource.write_raw(header.encode() + data + b"\n")

    def query(self, command: str) -> str:
        with self._doing(command):
            return self._resource.query(command).strip()


def number(text: str) -> float:
    """An instrument's number, with any unit after it; NaN, which passes no check, if there is none."""
    try:
        return float(text.upper().rstrip("VHZS"))
    except ValueError:
        return math.nan


def _agrees(wanted: str | float, found: str) -> bool:
    if isinstance(wanted, str):
        # SCPI has a short and a long form of each word, and numbers for ON and OFF.
        short, long = sorted((wanted.upper(), {"1": "ON", "0": "OFF"}.get(found, found.upper())), key=len)
        return short == long or (len(short) >= 3 and long.isalpha() and long.startswith(short))
    return math.isclose(number(found), wanted, rel_tol=_READ_BACK_SHARE, abs_tol=1e-6)


class ScpiGenerator(Generator):
    """Instruments clamp or ignore what they cannot do, and not all say so. So every setting is read back."""

    def __init__(self, instrument: Instrument, identity: str) -> None:
        self.instrument = instrument
        self.description = identity
        self._cleared = False

    def clear(self) -> None:
        """End every mode that a last user may have left."""
        raise NotImplementedError

    def prepare(self, channel: int, points: Floats, rest_v: float, repeats: int) -> None:
        """Arm a burst of `points` (-1 to 1) about `rest_v`, into a high impedance."""
        raise NotImplementedError

    def link(self) -> None:
        """Make one trigger start both channels."""

    def switch(self, channel: int, on: bool) -> None:
        raise NotImplementedError

    def is_on(self, channel: int) -> bool:
        raise NotImplementedError

    def confirm(self, setting: str, wanted: str | float, found: str) -> None:
        if not _agrees(wanted, found):
            shown = wanted if isinstance(wanted, str) else f"{wanted:g}"
            raise LinkError(
                f"generator {self.instrument.name} reads back {found[:40]!r} for {setting}, not {shown}. "
                "Its outputs stay off."
            )

    def rewire(self, hookup: Hookup) -> None:
        if not self._cleared:
            self.clear()
            self._cleared = True
        if self.advice:
            print(f"  {self.advice}.", file=sys.stderr)
        if sys.stdin.isatty():
            ask("Both outputs are off. Press Enter when wired.")

    def _switch_both(self, on: bool) -> None:
        for channel in CHANNELS:
            self.switch(channel, on)
        if any(self.is_on(channel) != on for channel in CHANNELS):
            raise LinkError(f"generator {self.instrument.name} keeps an output {'off' if on else 'on'}.")

    def load(self, waveform: Waveform) -> None:
        self.stop()
        for channel, swing_v, rest_v in zip(CHANNELS, waveform.swing_v, waveform.rest_v, strict=True):
            self.prepare(channel, swing_v / SWING_V, rest_v, waveform.repeats)
        self.link()
        self._switch_both(True)

    def stop(self) -> None:
        self._switch_both(False)

    def close(self) -> None:
        # An interrupted transfer leaves the old connection in mid-message, so start a new one.
        try:
            self.instrument.reopen()
            self.stop()
        except LinkError as error:
            raise LinkError(f"{error} TURN ITS OUTPUTS OFF BY HAND.") from None
        finally:
            self.instrument.close()
