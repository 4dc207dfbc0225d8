"""The firmware's relay on CPython, with its stages in an emulated core."""

from rocopa.boards import Board
from rocopa.toolchain.build import build_id, firmware_sources
from rocopa.virtual.core import EmulatedCore
from rocopa_firmware.relay import Relay

_MOST_FRAMES = 320


class VirtualBoard:
    def __init__(self, board: Board) -> None:
        sources = firmware_sources()
        self.core = EmulatedCore(board.architecture, sources)
        self.output = bytearray()
        identity = {
            "board": board.name,
            "build": build_id(sources),
            "platform": "virtual",
            "most_frames": _MOST_FRAMES,
        }
        self._relay = Relay(self.core, identity, self.output.extend)

    def receive(self, data: bytes) -> None:
        self._relay.server.receive(data)
