"""The board's end of the link: answers each request once, and a repeated request from memory."""

import json
from collections.abc import Callable
from typing import Any

from . import protocol

_LONGEST_REQUEST = 6000


def from_json(payload: bytes) -> dict[str, Any]:
    fields = json.loads(payload)
    if not isinstance(fields, dict):
        raise ValueError("the payload must be a JSON object")
    return fields


def to_json(fields: object) -> bytes:
    return json.dumps(fields).encode()


class Server:
    def __init__(self, handlers: dict[int, Callable[[bytes], Any]], write: Callable[[bytes], object]) -> None:
        self._handlers = handlers
        self._write = write
        self._decoder = protocol.Decoder(_LONGEST_REQUEST)
        self._last_request: tuple[int, int, bytes] | None = None
        self._last_reply = b""

    def receive(self, data: bytes) -> None:
        for request in self._decoder.feed(data):
            if request[1] & protocol.REPLY:
                continue  # our own reply, echoed by a terminal
            if request != self._last_request:
                self._last_reply = b""  # frees the memory for the next one
                self._last_reply = self._answer(*request)
                self._last_request = request
            self._write(self._last_reply)

    def _answer(self, sequence: int, command: int, payload: bytes) -> bytes:
        try:
            if command not in self._handlers:
                raise ValueError(f"unknown command {command}")
            return protocol.encode(
                sequence, command | protocol.REPLY, self._handlers[command](payload) or b""
            )
        except ValueError as error:
            reason = str(error)
        except Exception as error:  # no request may stop the relay
            reason = repr(error)
        return protocol.encode(sequence, protocol.REFUSED, reason.encode())
