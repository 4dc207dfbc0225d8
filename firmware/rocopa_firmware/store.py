"""Files that survive a power cut at any moment: each is whole or as it was, and damage is found on reading.

A file is one line of JSON, then any binary data, then a CRC-32 of both.
"""

import binascii
import json
import os
import struct
from collections.abc import Callable, Sequence
from typing import Any

FORMAT = 1
_NEW = ".new"
_CHUNK = 512
_PIECE = 64  # bytes or words


class Damaged(ValueError):
    """A file is there, but cannot be used."""


def to_json(fields: object, **texts: list[bytes]) -> list[bytes]:
    """In parts. `texts` are more members of the table, already as JSON, which takes far less heap."""
    parts = [json.dumps(fields).encode()[:-1]]
    for name in texts:
        parts += [f', "{name}": '.encode()] + texts[name]
    return parts + [b"}"]


class Store:
    """On an STM32 any one step can rewrite whole sectors for seconds, so `keep_alive` is called between steps."""

    def __init__(self, folder: str, keep_alive: Callable[[], None] = lambda: None) -> None:
        self._keep_alive = keep_alive
        self._block = bytearray(_CHUNK)
        self._folder = folder
        try:
            os.mkdir(folder)
        except OSError:
            pass
        # FAT removes the old file before it renames the new one, so finish what a power cut left.
        for name in os.listdir(folder):
            if name.endswith(_NEW):
                try:
                    self.read_text(name)
                    self._replace(name[: -len(_NEW)])
                except Damaged:
                    self.remove(name)

    def _path(self, name: str) -> str:
        return self._folder + "/" + name

    def _settle(self) -> None:
        """An STM32 keeps a sector in RAM, and would otherwise erase it later, while the relay is sampling."""
        self._keep_alive()
        if not hasattr(os, "replace") and hasattr(os, "sync"):
            os.sync()
        self._keep_alive()

    def _replace(self, name: str) -> None:
        self._keep_alive()
        getattr(os, "replace", os.rename)(
            self._path(name + _NEW), self._path(name)
        )  # MicroPython's rename replaces
        self._settle()

    def names(self) -> list[str]:
        return os.listdir(self._folder)

    def remove(self, name: str) -> None:
        self._keep_alive()
        try:
            os.remove(self._path(name))
        except OSError:
            return
        self._settle()

    def _put(self, file: Any, part: Any, filled: int) -> int:
        """Write whole blocks alone: for each part of one, FAT would rewrite two sectors of an STM32's flash."""
        for first in range(0, len(part), _PIECE):
            piece = bytes(part[first : first + _PIECE])
            while piece:
                taken = min(len(piece), _CHUNK - filled)
                self._block[filled : filled + taken] = piece[:taken]
                piece, filled = piece[taken:], (filled + taken) % _CHUNK
                if not filled:
                    self._keep_alive()
                    file.write(self._block)
        return filled

    def write(self, name: str, fields: list[bytes], data: Sequence[Any] = ()) -> None:
        """`fields` are the parts of a JSON table on one line, which is not empty."""
        head: list[Any] = fields[:-1] + [memoryview(fields[-1])[:-1], f', "format": {FORMAT}}}\n'.encode()]
        crc = 0
        self._keep_alive()
        try:
            with open(self._path(name + _NEW), "wb") as file:
                filled = 0
                for part in head + list(data):
                    crc = binascii.crc32(part, crc)
                    filled = self._put(file, part, filled)
                filled = self._put(file, struct.pack("<I", crc), filled)
                self._keep_alive()
                file.write(memoryview(self._block)[:filled])
                self._keep_alive()
        except OSError:
            self.remove(name + _NEW)
            raise
        self._replace(name)

    def read_text(self, name: str) -> list[bytes] | None:
        """A file's fields as JSON in parts, after checking all of it; None if there is no such file."""
        try:
            left = os.stat(self._path(name))[6] - 4
        except OSError:
            return None
        try:
            with open(self._path(name), "rb") as file:
                crc = 0
                while left > 0:
                    crc = binascii.crc32(file.read(min(left, _CHUNK)), crc)
                    left -= _CHUNK
                if file.read() == struct.pack("<I", crc):
                    file.seek(0)
                    parts = [file.readline(_CHUNK)]
                    while len(parts[-1]) == _CHUNK and not parts[-1].endswith(b"\n"):
                        parts.append(file.readline(_CHUNK))
                    return parts[:-1] + [parts[-1].rstrip(b"\n")]
        except OSError:
            pass
        raise Damaged(f"the stored {name} file is damaged")

    def read(self, name: str) -> dict[str, Any] | None:
        text: Any = self.read_text(name)
        if text is None:
            return None
        text = b"".join(text)  # which frees the parts
        try:
            fields = json.loads(text)
        except ValueError:
            raise Damaged(f"the stored {name} file is damaged")
        if fields.get("format") != FORMAT:
            raise Damaged(f"the stored {name} file comes from a newer firmware")
        return fields

    def read_data(self, name: str, offset: int, size: int) -> list[bytes]:
        with open(self._path(name), "rb") as file:
            part = b"-"
            while part and not part.endswith(b"\n"):
                part = file.readline(_CHUNK)
            file.seek(offset, 1)
            return [file.read(min(_CHUNK, size - first)) for first in range(0, size, _CHUNK)]
