"""Offers an emulated Pico's USB serial port on a loopback socket, to one host at a time."""

import select
import socket
import time

from rocopa.emulation.pico import EmulatedPico
from rocopa.errors import LinkError


class PicoServer:
    def __init__(self, pico: EmulatedPico, port: int) -> None:
        self._pico = pico
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise LinkError(
                f"cannot listen on port {port}: {error.strerror}. Choose another with --listen."
            ) from None
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._client: socket.socket | None = None

    def _exchange(self, wait_s: float) -> None:
        pico = self._pico
        if select.select([self._client or self._listener], [], [], wait_s)[0]:
            if not self._client:
                self._client = self._listener.accept()[0]
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                pico.from_board.clear()
            elif data := self._client.recv(4096):
                pico.to_board += data
            else:
                raise ConnectionResetError
        if not self._client:
            pico.from_board.clear()
        elif pico.from_board and select.select([], [self._client], [], 0)[1]:
            del pico.from_board[: self._client.send(pico.from_board[:4096])]

    def step(self) -> None:
        started_s, emulated_s = time.monotonic(), self._pico.now_s
        self._pico.step()
        # An idle chip skips ahead; it must not run faster than the host's clock.
        ahead_s = self._pico.now_s - emulated_s - (time.monotonic() - started_s)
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
