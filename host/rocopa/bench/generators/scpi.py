"""What the VISA generators share: the connection, and the checks that protect the board."""

import contextlib
import math
import sys
from collections.abc import Iterator
from typing import Any

import pyvisa

from fixedpoint_ref.units import Floats
from rocopa.bench.generators import Generator
from rocopa.bench.generators.manual import ask
from rocopa.bench.hookup import Hookup
from rocopa.bench.waveforms import SWING_V, Waveform
from rocopa.emulation import analog
from rocopa.errors import LinkError

CHANNELS = (1, 2)
AMPLITUDE_VPP = 2 * SWING_V
_READ_BACK_V = 0.005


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

    def write_data(self, header: str, data: bytes) -> None:
        with self._doing("uploading a waveform"):
            self._resource.write_raw(header.encode() + data + b"\n")

    def query(self, command: str) -> str:
        with self._doing(command):
            return self._resource.query(command).strip()


def number(text: str) -> float:
    """An instrument's number, with any unit after it; NaN, which passes no check, if there is none."""
    try:
        return float(text.upper().rstrip("VHZ"))
    except ValueError:
        return math.nan


class ScpiGenerator(Generator):
    def __init__(self, instrument: Instrument, identity: str) -> None:
        self.instrument = instrument
        self.description = identity

    def prepare(self, channel: int, points: Floats) -> None:
        """Set a high-impedance load, the amplitude and the offset, and arm one burst of `points` (-1 to 1)."""
        raise NotImplementedError

    def read_back(self, channel: int) -> tuple[bool, float, float]:
        """Whether the load is high impedance, the amplitude in Vpp and the offset in volts."""
        raise NotImplementedError

    def switch(self, channel: int, on: bool) -> None:
        raise NotImplementedError

    def is_on(self, channel: int) -> bool:
        raise NotImplementedError

    def trigger(self) -> None:
        raise NotImplementedError

    def _check_errors(self) -> None:
        entry = self.instrument.query("SYST:ERR?")
        if number(entry.partition(",")[0]) != 0:
            raise LinkError(f"generator {self.instrument.name} reports an error: {entry}.")

    def rewire(self, hookup: Hookup) -> None:
        if sys.stdin.isatty():
            ask("Both outputs are off. Press Enter when wired.")
        self.instrument.write("*CLS")

    def play(self, waveform: Waveform) -> None:
        self.stop()
        for channel, points in zip(CHANNELS, waveform.normalised, strict=True):
            self.prepare(channel, points)
        self._check_errors()
        for channel in CHANNELS:
            high_impedance, vpp, offset_v = self.read_back(channel)
            if not (
                high_impedance
                and abs(vpp - AMPLITUDE_VPP) <= _READ_BACK_V
                and abs(offset_v - analog.MIDDLE_V) <= _READ_BACK_V
            ):
                load = "high" if high_impedance else "low"
                raise LinkError(
                    f"generator CH{channel} reads back {vpp:g} Vpp at {offset_v:g} V into a {load} impedance, not "
                    f"{AMPLITUDE_VPP:g} Vpp at {analog.MIDDLE_V:g} V into a high one. Its outputs stay off."
                )
        for channel in CHANNELS:
            self.switch(channel, True)
        self._check_errors()
        self.trigger()
        self.instrument.query("*OPC?")

    def stop(self) -> None:
        for channel in CHANNELS:
            self.switch(channel, False)
        if any(self.is_on(channel) for channel in CHANNELS):
            raise LinkError(f"generator {self.instrument.name} keeps an output on.")

    def close(self) -> None:
        # An interrupted transfer leaves the old connection in mid-message, so start a new one.
        try:
            self.instrument.reopen()
            self.stop()
        except LinkError as error:
            raise LinkError(f"{error} TURN ITS OUTPUTS OFF BY HAND.") from None
        finally:
            self.instrument.close()
