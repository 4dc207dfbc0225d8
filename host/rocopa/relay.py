"""A relay at the other end of a serial port."""

import json
import struct
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Self

import numpy as np

from fixedpoint_ref.parameters import Parameters
from fixedpoint_ref.pipeline import Signals
from fixedpoint_ref.units import Ints
from rocopa.boards import find_board
from rocopa.errors import LinkError
from rocopa.link import Link, open_port, resolve_port
from rocopa_firmware import protocol

BLOCK_FRAMES = 4  # as a board samples


class Relay:
    """An open connection. Use it in a `with` block, or call `close`."""

    def __init__(self, link: Link) -> None:
        self._link = link
        started = time.monotonic()
        self._identity = self._ask(protocol.IDENTIFY)
        # An emulated board is hundreds of times slower than a real one.
        link.timeout_s = max(link.timeout_s, min(100 * (time.monotonic() - started), 60))
        if self._identity.get("protocol") != protocol.VERSION:
            raise LinkError(
                f"the board speaks protocol {self._identity.get('protocol')} and this host speaks {protocol.VERSION}. "
                'Run "rocopa flash".'
            )

    @property
    def board(self) -> str:
        return self._identity["board"]

    @property
    def build(self) -> str:
        """A hash of the firmware's source."""
        return self._identity["build"]

    @property
    def description(self) -> str:
        """Where the firmware runs, for reports."""
        if self._identity["platform"] == "virtual":
            return f"virtual {self.board} (emulated {find_board(self.board).architecture} core)"
        return f"{self.board} on {self._link.port.name}"

    def _ask(self, command: int, fields: object = None) -> Any:
        reply = self._link.request(
            command, b"" if fields is None else json.dumps(fields, separators=(",", ":")).encode()
        )
        return json.loads(reply) if reply else None

    def inject(
        self,
        codes: Ints,
        parameters: Parameters,
        block_frames: int = BLOCK_FRAMES,
        progress: Callable[[int], object] | None = None,
    ) -> Signals:
        """Every stage's output for ADC codes shaped (6, frames)."""
        self._ask(protocol.BEGIN, {"parameters": asdict(parameters), "block_frames": block_frames})
        step = self._identity["most_frames"] // block_frames * block_frames
        rows = np.empty((codes.shape[1], self._identity["row_words"]), dtype=np.int32)
        for first in range(0, len(rows), step):
            part = codes[:, first : first + step].T
            reply = self._link.request(
                protocol.INJECT, struct.pack("<I", first) + part.astype("<u2").tobytes()
            )
            rows[first : first + step] = np.frombuffer(reply, "<i4").reshape(len(part), -1)
            if progress:
                progress(len(part))
        return {
            name: rows.T[at] if width == 1 else rows.T[at : at + width]
            for name, at, width in self._identity["signals"]
        }

    def close(self) -> None:
        self._link.port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect(port: str = "virtual", board: str = "pico") -> Relay:
    """Open a serial device, a pyserial URL, `auto` or `virtual`. `board` chooses the kind of virtual board."""
    link = Link(open_port(resolve_port(port, board)))
    try:
        return Relay(link)
    except BaseException:
        link.port.close()
        raise
