"""The relay as the host sees it: one handler for each command."""

from collections.abc import Callable
from typing import Any

from . import layout, protocol
from .injection import Injection
from .server import Server, to_json


class Relay:
    def __init__(self, core: Any, identity: dict[str, Any], write: Callable[[bytes], object]) -> None:
        self._identity = identity
        injection = Injection(core, identity["most_frames"])
        self.server = Server(
            {
                protocol.IDENTIFY: self._identify,
                protocol.BEGIN: injection.begin,
                protocol.INJECT: injection.inject,
            },
            write,
        )

    def _identify(self, payload: bytes) -> bytes:
        return to_json(
            dict(
                self._identity, protocol=protocol.VERSION, row_words=layout.ROW_WORDS, signals=layout.SIGNALS
            )
        )
