"""pyserial's handler for `virtual://BOARD`, and for `virtual://kept`, which keeps its flash.

pyserial finds it by this file's name.
"""

import contextlib
import time
from urllib.parse import urlsplit

import serial

from rocopa.emulation.virtual.board import VirtualBoard, claim_kept, kept_board, kept_folder
from rocopa.toolchain.boards import find_board


class Serial(serial.SerialBase):
    board: VirtualBoard

    def open(self) -> None:
        name = urlsplit(self.port).netloc or "pico"
        with contextlib.ExitStack() as stack:
            if name == "kept":
                stack.enter_context(claim_kept())
                self.board = VirtualBoard(kept_board(), kept_folder())
            else:
                self.board = VirtualBoard(find_board(name))
            stack.callback(self.board.close)
            self._closing = stack.pop_all()
        self.is_open = True

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._closing.close()

    def _reconfigure_port(self) -> None:
        """A virtual port has no baud rate or line settings."""

    @property
    def in_waiting(self) -> int:
        return len(self.board.output)

    def read(self, size: int = 1) -> bytes:
        data = bytes(self.board.output[:size])
        del self.board.output[:size]
        if not data:
            time.sleep(self.timeout or 0)
        return data

    def write(self, data: bytes) -> int:
        self.board.receive(bytes(data))
        return len(data)

    def reset_input_buffer(self) -> None:
        self.board.output.clear()
