"""pyserial's handler for `virtual://BOARD`. pyserial finds it by this file's name."""

import time
from urllib.parse import urlsplit

import serial

from rocopa.boards import find_board
from rocopa.virtual.board import VirtualBoard


class Serial(serial.SerialBase):
    board: VirtualBoard

    def open(self) -> None:
        self.board = VirtualBoard(find_board(urlsplit(self.port).netloc or "pico"))
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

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
