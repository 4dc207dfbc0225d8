"""A board's file system, worked through its raw REPL in pieces that suit a small heap."""

import ast
import base64
import hashlib
from collections.abc import Callable
from typing import NamedTuple

from rocopa.device.repl import LONGEST_PROGRAM, ProgramFailed

_TEMPORARY = "rocopa.new"
_WRITE_BYTES = (LONGEST_PROGRAM - len("put(b'')")) // 4 * 3
_READ_BYTES = 3072

_HELPERS = (
    """
import binascii, hashlib, os
piece = bytearray(512)
def put(text):
    data = binascii.a2b_base64(text)
    if file.write(data) != len(data):
        raise OSError(28)
def digest(path):
    total = hashlib.sha256()
    with open(path, "rb") as source:
        while count := source.readinto(piece):
            total.update(memoryview(piece)[:count])
    return binascii.hexlify(total.digest()).decode()
def get(path, first, size):
    with open(path, "rb") as source:
        source.seek(first)
        print(binascii.b2a_base64(source.read(size)).decode())
""",
    """
def show(path):
    try:
        status = os.stat(path)
    except OSError as error:
        if error.args[0] != 2:
            raise
        return
    if status[0] & 0x4000:
        print(repr((path, None)))
        for name in os.listdir(path):
            show(path + "/" + name)
    else:
        print(repr((path, status[6])))
def is_fat():
    try:
        import vfs
        return any("Fat" in str(system) and os.getcwd() == path for system, path in vfs.mount())
    except (ImportError, TypeError):  # MicroPython lists its mounts from 1.25 on
        return False
""",
)


class Listing(NamedTuple):
    sizes: dict[str, int]
    folders: set[str]


class Volume(NamedTuple):
    block_bytes: int
    free_blocks: int
    is_fat: bool
    folder: str  # where the board starts


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class Drive:
    def __init__(self, run: Callable[[str], str]) -> None:
        self._run = run
        self.prepare()

    def prepare(self) -> None:
        """Needed again after a reset."""
        for program in _HELPERS:
            self._run(program)

    def volume(self) -> Volume:
        program = "s = os.statvfs(os.getcwd()); print(repr((s[0], s[3], is_fat(), os.getcwd())))"
        return Volume(*ast.literal_eval(self._run(program)))

    def names(self) -> list[str]:
        return ast.literal_eval(self._run("print(repr(os.listdir()))"))

    def listing(self, *paths: str) -> Listing:
        """All that is at or under these paths."""
        lines = self._run(f"for path in {paths!r}: show(path)").splitlines()
        try:
            found = dict(map(ast.literal_eval, lines))
        except (SyntaxError, ValueError):
            raise ProgramFailed("a folder holds unreadable names") from None
        sizes = {path: size for path, size in found.items() if size is not None}
        return Listing(sizes, found.keys() - sizes.keys())

    def digest(self, path: str) -> str:
        return self._run(f"print(digest({path!r}))").strip()

    def read(self, path: str, size: int) -> bytes:
        return b"".join(
            base64.b64decode(self._run(f"get({path!r}, {first}, {min(_READ_BYTES, size - first)})"))
            for first in range(0, size, _READ_BYTES)
        )

    def write(self, path: str, data: bytes) -> None:
        self._run(f"file = open({path!r}, 'wb')")
        for first in range(0, len(data), _WRITE_BYTES):
            self._run(f"put({base64.b64encode(data[first : first + _WRITE_BYTES])!r})")
        self._run("file.close()")

    def verify(self, path: str, data: bytes) -> None:
        if self.digest(path) != digest(data):
            raise ProgramFailed(f"{path} differs from what was sent")

    def write_whole(self, path: str, data: bytes) -> None:
        """The file gets its name only once it is verified."""
        self.write(_TEMPORARY, data)
        self.verify(_TEMPORARY, data)
        self.rename(_TEMPORARY, path)

    def rename(self, path: str, to: str) -> None:
        self._run(f"os.rename({path!r}, {to!r})")

    def remove(self, path: str) -> None:
        self._run(f"os.remove({path!r})")

    def make_folder(self, path: str) -> None:
        self._run(f"os.mkdir({path!r})")

    def sync(self) -> None:
        """An STM32 caches a flash sector in RAM, and a reset does not write it."""
        self._run("hasattr(os, 'sync') and os.sync()")
