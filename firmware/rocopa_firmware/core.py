"""Memory and stage code on a board."""

import sys
from array import array
from typing import Any

import uctypes

from . import stages


class NativeCore:
    workspace_bytes = stages.WORKSPACE_BYTES

    def allocate(self, size: int) -> tuple[Any, int]:
        """Zeroed words, and their address."""
        words = array("i", range(size // 4))  # from a bytearray, it would need twice the room for a moment
        view, zeroed = memoryview(words), 1  # the first is 0 already
        while zeroed < len(words):
            count = min(zeroed, len(words) - zeroed)
            view[zeroed : zeroed + count] = view[:count]
            zeroed += count
        return view, uctypes.addressof(words)

    def function(self, module: str) -> Any:
        """The function that has the name of its module. A scheme is loaded only once something asks for it."""
        name = module.split(".")[-1]
        function = getattr(__import__("rocopa_firmware." + module, None, None, [name]), name)
        interrupt = sys.modules.get("rocopa_firmware.stages.interrupt")
        if interrupt:
            setattr(interrupt, name, function)
        return function
