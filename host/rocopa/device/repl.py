"""Reaches MicroPython's raw REPL past whatever a board runs, and starts the board again.

An STM32 drops what does not fit its USB buffer, and is silent for many seconds while it writes flash. So each
program fits that buffer and is sent only when the last has finished, and a question is repeated ever more slowly.
"""

import contextlib
import json
import os
import secrets
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import serial
from serial.tools import list_ports

from rocopa.device.link import open_port, resolve_port
from rocopa.errors import InputError, LinkError, RocopaError, warn
from rocopa_firmware import protocol

_Result = TypeVar("_Result")

LONGEST_PROGRAM = 960  # the buffer holds 1,023 bytes
_INTERRUPT, _RAW, _FRIENDLY, _END = b"\r\x03", b"\x01", b"\x02", b"\x04"
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_FIRST_PAUSE_S = 0.25
_LONGEST_REPLY = 8192


class ProgramFailed(RocopaError):
    """A program raised an exception on the board. The message is the last line of its traceback."""


class NotStarted(RocopaError):
    """The board came back to its prompt instead of running the relay."""

    def __init__(self, printed: list[str]) -> None:
        cause = printed[-1] if printed else "main.py ended without a message"
        super().__init__(
            f"the relay is installed but did not start ({cause}), so the board protects nothing. "
            "Its stored data is kept. Check its MicroPython, and any boot.py of your own."
        )
        self.printed = printed


class _Answer(NamedTuple):
    command: int | None  # None if the prompt echoed the request
    data: bytes  # the payload, or all that the board printed


def _usb_serial_numbers() -> dict[str, str]:
    return {port.device: port.serial_number.lower() for port in list_ports.comports() if port.serial_number}


def _printed_lines(output: bytes) -> list[str]:
    """What main.py printed, without MicroPython's greeting that follows it."""
    lines = output.decode(errors="replace").rsplit("MicroPython ", 1)[0].splitlines()
    return [line for line in lines if line.strip()]


class Repl:
    def __init__(self, port: str, patience_s: float) -> None:
        """`patience_s` is the longest that a sound board is silent."""
        self.url = resolve_port(port)
        self.port: serial.SerialBase = open_port(self.url)
        self._patience_s = patience_s
        self._unread = b""
        numbers = _usb_serial_numbers()
        self._serial_number = numbers.get(self.url) or numbers.get(os.path.realpath(self.url))

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.port.close()

    def _reopen(self) -> None:
        """With other USB interfaces, a board may come back under another name."""
        self.close()
        names = [name for name, number in _usb_serial_numbers().items() if number == self._serial_number]
        if names and self.url not in names and os.path.realpath(self.url) not in names:
            self.url = min(names)
            warn(f"the board's port is now {self.url}.")
        self.port = open_port(self.url)

    def _across_restart(self, attempt: Callable[[], _Result]) -> _Result:
        """A restarting board leaves USB for a while."""
        deadline = time.monotonic() + self._patience_s
        while True:
            try:
                return attempt()
            except OSError:
                if time.monotonic() > deadline:
                    raise
            time.sleep(_FIRST_PAUSE_S)
            with contextlib.suppress(LinkError):
                self._reopen()

    def _read(self) -> bytes:
        if not self.port.is_open:
            raise OSError("the board has left the port")
        data, self._unread = self._unread, b""
        waiting = self.port.in_waiting  # a socket counts at most one byte
        return data or self.port.read(4096 if waiting == 1 else waiting or 1)

    def _silence(self) -> LinkError:
        return LinkError(
            f"neither the relay nor MicroPython's prompt answered on {self.url} in {self._patience_s:g} s. "
            "Check the port and that MicroPython is on the board, then run the command again."
        )

    def _read_until(self, ending: bytes) -> bytes:
        deadline, seen = time.monotonic() + self._patience_s, b""
        while ending not in seen:
            if time.monotonic() > deadline:
                raise self._silence()
            seen += self._read()
        before, _, self._unread = seen.partition(ending)
        return before

    def _request(self, command: int, keys: bytes = b"") -> _Answer:
        """Repeat a request, after these keys, until a relay replies or the prompt echoes it."""
        sequence, decoder, seen = secrets.randbelow(1 << 16), protocol.Decoder(_LONGEST_REPLY), b""
        frame = protocol.encode(sequence, command)
        started, due_s = time.monotonic(), 0.0
        while (waited_s := time.monotonic() - started) < self._patience_s:
            if waited_s >= due_s:
                self.port.write(keys + frame)
                due_s = 1.3 * waited_s + _FIRST_PAUSE_S  # 24 tries in five minutes
            data = self._read()
            for number, answered, payload in decoder.feed(data):
                if number == sequence and answered & protocol.REPLY:
                    return _Answer(answered, payload)
            seen += data
            if frame.strip() in seen:
                return _Answer(None, seen)
        raise self._silence()

    def _interrupt(self) -> _Answer:
        """Stop any program but the relay, which ignores Ctrl-C and gives its status."""
        return self._across_restart(lambda: self._request(protocol.STATUS, _INTERRUPT + _FRIENDLY))

    def enter(self) -> int | None:
        """Get to the raw REPL with an empty heap. Gives the boot number of the relay that this stopped."""
        boot = None
        for _ in range(3):
            answer = self._interrupt()
            if answer.command is None:
                break
            if answer.command == protocol.REFUSED:
                warn("the running relay gave no status. If it held a trip, flashing releases the trip pin.")
            else:
                status = json.loads(answer.data)
                if status.get("tripped"):
                    raise InputError(
                        "the relay holds a latched trip, and flashing would release the trip pin. Nothing was "
                        'changed. See "rocopa status", release it with "rocopa reset", and flash again.'
                    )
                boot = status.get("boot")
            with contextlib.suppress(OSError):  # the restart may cut off the reply
                self._request(protocol.MAINTENANCE)
        else:
            raise LinkError(f"the relay on {self.url} does not stop. Restart the board, and flash again.")
        self.port.write(_INTERRUPT + _RAW)
        self._read_until(_RAW_PROMPT)
        self.port.write(_END)
        self._read_until(b"soft reboot\r\n")
        self._read_until(_RAW_PROMPT)
        return boot

    def _send(self, program: str) -> None:
        code = program.encode()
        if len(code) > LONGEST_PROGRAM:
            raise ProgramFailed(f"a command of {len(code)} bytes is too long for the board")
        self.port.write(code + _END)
        self._read_until(b"OK")

    def run(self, program: str) -> str:
        """What the program prints."""
        self._send(program)
        output, complaint = self._read_until(_END), self._read_until(_END + b">")
        if complaint:
            raise ProgramFailed(complaint.decode(errors="replace").strip().splitlines()[-1])
        return output.decode(errors="replace")

    def hard_reset(self) -> None:
        """Restart the chip and its USB, and come back to the raw REPL."""
        # Ctrl-C goes off first, or the search for the prompt could call the reset off.
        with contextlib.suppress(OSError):
            self._send(
                "import machine, micropython, time\n"
                "micropython.kbd_intr(-1); print('leaving'); time.sleep(0.1); machine.reset()"
            )
            self._read_until(b"leaving")
        self.enter()

    def leave(self) -> None:
        """A soft reset from the friendly REPL, which runs main.py."""
        self.port.write(_FRIENDLY)
        self._read_until(b">>> ")
        self.port.write(_END)
        self._read_until(b"soft reboot\r\n")

    def await_relay(self) -> None:
        answer = self._across_restart(lambda: self._request(protocol.IDENTIFY))
        if answer.command is None:
            raise NotStarted(_printed_lines(answer.data))
