"""Memory and stage code under MicroPython: native code on a board, or bytecode for comparison."""

from array import array
from typing import Any

import uctypes

from . import stages


class NativeCore:
    workspace_bytes = stages.WORKSPACE_BYTES

    def allocate(self, size: int) -> tuple[Any, int]:
        """Zeroed words, and their address."""
        words = array("i", bytearray(size))
        return memoryview(words), uctypes.addressof(words)

    def function(self, module: str) -> Any:
        """The function that has the name of its module."""
        name = module.split(".")[-1]
        return getattr(__import__(__name__.split(".")[0] + "." + module, None, None, [name]), name)


class BytecodeCore(NativeCore):
    """Only the memory that was allocated last can be reached by a stage."""

    def allocate(self, size: int) -> tuple[Any, int]:
        from . import viper

        return viper.allocate(size)

    def function(self, module: str) -> Any:
        from . import viper

        stage = super().function(module)
        return lambda address: stage(viper.ptr32(address))
