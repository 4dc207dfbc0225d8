"""A copy of a board's stored data on the host, for as long as an installation lasts.

An STM32 rewrites a whole flash sector for each change. A power cut in between takes the other files in that
sector with it, and on FAT it may take the whole drive, whatever the order of the writes.
"""

import base64
import json
import re
import struct
import zlib
from pathlib import Path

from rocopa.errors import InputError
from rocopa.outputs import write_files


def _is_sound(data: bytes) -> bool:
    return len(data) > 4 and data[-4:] == struct.pack("<I", zlib.crc32(data[:-4]))


def _record_number(path: str) -> int:
    found = re.search(r"/record-(\d+)$", path)
    return int(found[1]) if found else 0


def lost_files(kept: dict[str, bytes], stored: dict[str, bytes]) -> dict[str, bytes]:
    """Those to put back. A relay that has made a record since may have dropped older ones itself."""
    sound = {path for path, data in stored.items() if _is_sound(data)}
    has_run = max(map(_record_number, sound), default=0) > max(map(_record_number, kept), default=0)
    return {
        path: data
        for path, data in kept.items()
        if path not in sound and not (has_run and _record_number(path) and path not in stored)
    }


class Backup:
    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self) -> dict[str, bytes]:
        try:
            return {path: base64.b64decode(text) for path, text in json.loads(self.path.read_bytes()).items()}
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, TypeError, AttributeError):
            raise InputError(
                f"{self.path}, the copy of this board's stored data, cannot be read. Move it away, and flash again."
            ) from None

    def write(self, files: dict[str, bytes]) -> None:
        sound = {path: base64.b64encode(data).decode() for path, data in files.items() if _is_sound(data)}
        if not sound:
            return
        try:
            write_files({self.path: json.dumps(sound)}, earlier="replace")
        except InputError as error:
            raise InputError(
                f"cannot keep a copy of the board's stored data: {error} "
                "Nothing was changed. Make that folder writable, and flash again."
            ) from None

    def discard(self) -> None:
        if self.path.exists():
            self.path.unlink()
