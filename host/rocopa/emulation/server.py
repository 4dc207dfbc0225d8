"""Offers an emulated board's USB serial port on a loopback socket, to one host at a time."""

import select
import socket
import time
from collections.abc import Callable
from typing import Protocol

from rocopa.emulation import analog
from rocopa.errors import LinkError


class EmulatedBoard(Protocol):
    """Stock MicroPython on an emulated chip."""

    to_board: bytearray
    from_board: bytearray
    pins: dict[str, bool]
    on_pin: Callable[[str, bool], None]

    @property
    def now_s(self) -> float: ...

    def step(self) -> None: ...

    def play(self, source: analog.Source) -> None: ...

    def set_button(self, pressed: bool) -> None: ...

    def set_port_open(self, is_open: bool) -> None: ...

    def power_cycle(self) -> None: ...


class BoardServer:
    def __init__(self, board: EmulatedBoard, port: int) -> None:
        self._board = board
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise LinkError(
                f"cannot listen on port {port}: {error.strerror}. Choose another with --listen."
            ) from None
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._client: socket.socket | None = None

    def _exchange(self, wait_s: float) -> None:
        board = self._board
        if select.select([self._client or self._listener], [], [], wait_s)[0]:
            if not self._client:
                self._client = self._listener.accept()[0]
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                board.from_board.clear()
            elif data := self._client.recv(4096):
                board.to_board += data
            else:
                raise ConnectionResetError
        if not self._client:
            board.from_board.clear()
        elif board.from_board and select.select([], [self._client], [], 0)[1]:
            del board.from_board[: self._client.send(board.from_board[:4096])]

    def step(self) -> None:
        started_s, emulated_s = time.monotonic(), self._board.now_s
        self._board.step()
        # An idle chip skips ahead; it must not run faster than the host's clock.
        ahead_s = self._board.now_s - emulated_s - (time.monotonic() - started_s)
        try:
            self._exchange(min(max(ahead_s, 0), 0.2))
        except OSError:
            if self._client:
                self._client.close()
            self._client = None

    def close(self) -> None:
        for end in (self._client, self._listener):
            if end:
                end.close()
