"""What must change on a board's drive, whether it fits, and an order of changes that may stop anywhere."""

import itertools
import math
from collections.abc import Callable
from pathlib import PurePosixPath

from rocopa.device.backup import Backup, lost_files
from rocopa.device.drive import Drive, digest
from rocopa.errors import InputError, warn
from rocopa.toolchain.image import BOOT, BOOT_MARK, MAIN, MAIN_MARK, PACKAGE

DATA = "rocopa-data"

_MARKS = {MAIN: MAIN_MARK, BOOT: BOOT_MARK}
# How the SHA-256 begins of an STM32's factory boot.py, with and without networking, and of its main.py.
_FACTORY_DIGESTS = ("83e2dcf412b15ec8", "8eada048b2b0c65c", "cbb93ddfe7cce782")
_SMALL_FILES = {f"{DATA}/settings": 2560, f"{DATA}/calibration": 256, f"{DATA}/events": 3072}
_SPARE_BYTES = max(_SMALL_FILES.values())  # a file is replaced by writing the new one beside it
_POINTER_BYTES = 8  # of each block, on littlefs
_ENTRY_BYTES = 192  # of its folder, for each file: littlefs keeps two copies, in half-empty blocks


class Installation:
    """Making one only reads the drive."""

    def __init__(self, drive: Drive, files: dict[str, bytes], backup: Backup | None) -> None:
        self._drive, self._files, self._backup = drive, files, backup
        self.volume = drive.volume()
        self._names = drive.names()
        self._sizes, self._folders = drive.listing(PACKAGE, DATA, *(name for name in _MARKS if name in files))
        self._folders |= {"lib"} & set(self._names)
        self._stale = [path for path in self._sizes if path.startswith(f"{PACKAGE}/") and path not in files]
        self._writes = {path: data for path, data in files.items() if not self._holds(path, data)}
        self._stored: dict[str, bytes] = {}
        self._lost: dict[str, bytes] = {}
        if backup and ((kept := backup.read()) or self._writes or self._stale):
            paths = [path for path in self._sizes if path.startswith(f"{DATA}/")]
            self._stored = {path: drive.read(path, self._sizes[path]) for path in paths}
            self._lost = lost_files(kept, self._stored)
        if self._writes or self._stale or self._lost:
            self._writes |= self._lost | {MAIN: files[MAIN]}
        self._foreign = [name for name in _MARKS if name in self._writes and self._is_foreign(name)]

    def _holds(self, path: str, data: bytes) -> bool:
        return self._sizes.get(path) == len(data) and self._drive.digest(path) == digest(data)

    def _is_foreign(self, name: str) -> bool:
        return bool(
            self._sizes.get(name)
            and self._drive.read(name, len(_MARKS[name])) != _MARKS[name]
            and not self._drive.digest(name).startswith(_FACTORY_DIGESTS)
        )

    def _new_folders(self, paths: list[str]) -> list[str]:
        folders = {str(folder) for path in paths for folder in PurePosixPath(path).parents}
        return sorted(folders - self._folders - {"."})

    def _blocks_taken(self, size: int) -> int:
        return math.ceil(size / (self.volume.block_bytes - (0 if self.volume.is_fat else _POINTER_BYTES)))

    def _blocks_freed(self, size: int) -> int:
        may_be_inline = not self.volume.is_fat and size <= self.volume.block_bytes // 8
        return 0 if may_be_inline else math.ceil(size / self.volume.block_bytes)

    def check_room(self, record_bytes: int) -> None:
        """A stored record counts as the room for one, because the relay writes the next in its place."""
        block = self.volume.block_bytes
        after = self._sizes | {path: len(data) for path, data in self._writes.items()}
        going = [path for path in [*self._stale, *self._writes] if path not in self._foreign]
        room = self.volume.free_blocks + sum(self._blocks_freed(self._sizes.get(path, 0)) for path in going)

        paths = [*self._writes, *_SMALL_FILES]
        entries = len(set(paths) - self._sizes.keys())
        for_files = sum(self._blocks_taken(len(data)) for data in self._writes.values())
        for_files += 2 * len(self._new_folders(paths)) + math.ceil(entries * _ENTRY_BYTES / block)
        records = sum(
            self._blocks_taken(size) for path, size in after.items() if path.startswith(f"{DATA}/record-")
        )
        for_data = self._blocks_taken(_SPARE_BYTES) + max(0, self._blocks_taken(record_bytes) - records)
        for path, size in _SMALL_FILES.items():
            for_data += max(0, self._blocks_taken(size) - self._blocks_taken(after.get(path, 0)))
        if for_files + for_data <= room:
            return

        way_out = 'Remove files of your own with "mpremote rm"'
        if records:
            way_out += (
                f', or some of its {records * block:,} bytes of records: download them with "rocopa records -o '
                f'FOLDER", then use "mpremote rm :{DATA}/record-N"'
            )
        if self._backup and self._lost:
            way_out += f". The new files include stored data that is to come back from {self._backup.path}"
        raise InputError(
            f"the board's drive is {(for_files + for_data - room) * block:,} bytes short: it has room for "
            f"{room * block:,}, and the relay needs {for_files * block:,} for new files and {for_data * block:,} "
            f"more for settings, log and one record. Nothing was changed. {way_out}."
        )

    def _set_aside(self, name: str) -> None:
        if name in self._foreign:
            spares = (f"{name.removesuffix('.py')}-before-rocopa-{n}.py" for n in itertools.count(1))
            spare = next(spare for spare in spares if spare not in self._names)
            self._drive.rename(name, spare)
            warn(f"the board had a {name} of its own; it is now {spare}.")
        elif name in self._sizes:
            self._drive.remove(name)

    def back_up(self) -> None:
        if self._backup and self._writes:
            self._backup.write(self._stored | self._lost)

    def begin(self) -> None:
        """Without its main.py a half-copied relay cannot start. What goes, goes now, to make room."""
        if not self._writes:
            return
        self._set_aside(MAIN)
        for path in self._stale:
            self._drive.remove(path)
        for path in self._writes:
            # littlefs holds a file until its successor is closed. Each removal costs a sync, so spare the small.
            if path not in _MARKS and self._sizes.get(path, 0) > _SPARE_BYTES:
                self._drive.remove(path)
        if BOOT in self._writes:
            self._set_aside(BOOT)
            self._drive.write_whole(BOOT, self._files[BOOT])

    def finish(self, progress: Callable[[int], object]) -> None:
        drive = self._drive
        paths = [path for path in self._writes if path not in _MARKS]
        progress(len(self._files) - len(paths))
        for folder in self._new_folders(paths):
            drive.make_folder(folder)
        for path in sorted(paths, key=lambda path: len(self._writes[path]) - self._sizes.get(path, 0)):
            drive.write(path, self._writes[path])
            progress(1)
        if not self._writes:
            return
        for path, data in (self._files | self._lost).items():
            if path != MAIN:
                drive.verify(path, data)
        drive.write_whole(MAIN, self._files[MAIN])
        if self._lost:
            names = ", ".join(PurePosixPath(path).name for path in sorted(self._lost))
            warn(f"an interrupted installation had cost the board stored files, which are now back: {names}.")
