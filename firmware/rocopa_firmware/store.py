"""Files that survive a power cut at any moment: each is whole or as it was, and damage is found on reading.

A file is one line of JSON, then any binary data, then a CRC-32 of both.
"""

import binascii
import json
import os
import struct
from collections.abc import Sequence
from typing import Any

FORMAT = 1
_NEW = ".new"
_CHUNK = 512


class Damaged(ValueError):
    """A file is there, but cannot be used."""


def _remove(path: str) -> None:
    try:
        os.remove(path)
    except OSError:
        pass


class Store:
    def __init__(self, folder: str) -> None:
        self._folder = folder
        try:
            os.mkdir(folder)
        except OSError:
            pass
        # FAT removes the old file before it renames the new one, so finish what a power cut left.
        for name in os.listdir(folder):
            if name.endswith(_NEW):
                try:
                    self.read(name)
                    self._replace(name[: -len(_NEW)])
                except Damaged:
                    self.remove(name)

    def _path(self, name: str) -> str:
        return self._folder + "/" + name

    def _replace(self, name: str) -> None:
        getattr(os, "replace", os.rename)(
            self._path(name + _NEW), self._path(name)
        )  # MicroPython's rename replaces
        if not hasattr(os, "replace") and hasattr(os, "sync"):
            os.sync()  # an STM32 caches a flash sector in RAM

    def names(self) -> list[str]:
        return os.listdir(self._folder)

    def remove(self, name: str) -> None:
        _remove(self._path(name))

    def write(self, name: str, fields: dict[str, Any], data: Sequence[Any] = ()) -> None:
        crc = 0
        try:
            with open(self._path(name + _NEW), "wb") as file:
                for part in [json.dumps(dict(fields, format=FORMAT)).encode() + b"\n"] + list(data):
                    file.write(part)
                    crc = binascii.crc32(part, crc)
                file.write(struct.pack("<I", crc))
        except OSError:
            self.remove(name + _NEW)
            raise
        self._replace(name)

    def read(self, name: str) -> dict[str, Any] | None:
        """A file's fields, after checking all of it; None if there is no such file."""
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
                if file.read() != struct.pack("<I", crc):
                    raise ValueError
                file.seek(0)
                fields = json.loads(file.readline())
        except (OSError, ValueError):
            raise Damaged(f"the stored {name} file is damaged")
        if fields.get("format") != FORMAT:
            raise Damaged(f"the stored {name} file comes from a newer firmware")
        return fields

    def read_data(self, name: str, offset: int, size: int) -> bytes:
        with open(self._path(name), "rb") as file:
            file.seek(len(file.readline()) + offset)
            return file.read(size)
