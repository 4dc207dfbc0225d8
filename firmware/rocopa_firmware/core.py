"""Memory and stage code under MicroPython: native code on a board, or bytecode for comparison."""

from array import array
from typing import Any

import uctypes


class NativeCore:
    def allocate(self, size: int) -> tuple[Any, Any]:
        """Zeroed words, and what a stage takes as a pointer to them."""
        words = array("i", bytearray(size))
        return memoryview(words), uctypes.addressof(words)

    def function(self, module: str) -> Any:
        """The function that has the name of its module."""
        name = module.split(".")[-1]
        return getattr(__import__(__name__.split(".")[0] + "." + module, None, None, [name]), name)


class BytecodeCore(NativeCore):
    def allocate(self, size: int) -> tuple[Any, Any]:
        from . import viper

        words, address = viper.allocate(size)
        return words, viper.ptr32(address)
