"""Viper's pointers in plain Python, so that the stages also run as bytecode.

A native build drops this import: there the compiler itself knows these names.
"""

from array import array
from typing import TYPE_CHECKING, Any

_ADDRESS = 0x1000
_words: Any = None
_views: dict[int, Any] = {}
_addresses: dict[int, int] = {}


def allocate(size: int) -> tuple[Any, int]:
    """Replace the one block of memory that pointers can reach. Gives its words and its address."""
    global _words
    _views.clear()
    _addresses.clear()
    _words = memoryview(array("i", bytearray(size)))
    return _words, _ADDRESS


if TYPE_CHECKING:

    class ptr32:
        def __init__(self, address: int) -> None: ...
        def __getitem__(self, index: int) -> int: ...
        def __setitem__(self, index: int, value: int) -> None: ...

    ptr16 = ptr32

else:
    ptr16 = None  # only the interrupt uses it, and that never runs as bytecode

    def ptr32(address: int) -> Any:
        view = _views.get(address)
        if view is None:
            view = _views[address] = _words[(address - _ADDRESS) >> 2 :]
            _addresses[id(view)] = address
        return view


def uint(pointer: Any) -> int:
    return _addresses[id(pointer)]


def magnitude(value: int) -> int:
    """|value|, less one if it is negative. It needs no branch, and the build writes it out in place."""
    return (value >> 31) ^ value
