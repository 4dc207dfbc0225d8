"""The stages as bytecode, for comparison. No board gets this."""

from typing import Any

from . import viper
from .core import NativeCore


class BytecodeCore(NativeCore):
    """Only the memory that was allocated last can be reached by a stage."""

    def allocate(self, size: int) -> tuple[Any, int]:
        return viper.allocate(size)

    def function(self, module: str) -> Any:
        stage = super().function(module)
        return lambda address: stage(viper.ptr32(address))
