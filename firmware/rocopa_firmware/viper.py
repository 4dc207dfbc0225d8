"""The words that the stages are written with: viper's pointers, and marks for the build.

The pointers are in plain Python, so that the stages also run as bytecode. A native build needs none of this.
"""

from array import array
from typing import TYPE_CHECKING, Any, TypeVar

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
    Helper = TypeVar("Helper")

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


STATE = 0  # the build puts the calling stage's own address in the workspace here


def inline(helper: "Helper") -> "Helper":
    """Marks a function that the build writes out wherever it is called."""
    return helper


def words(count: int = 1) -> int:
    """Asks for state, which starts as zero. The build puts its offset from `own_state` here."""
    raise NotImplementedError


def offsets(*sizes: int) -> list[int]:
    """Where each field of a record starts, and then the size of the record."""
    return [sum(sizes[:count]) for count in range(len(sizes) + 1)]
