"""Where a recording's files lie: in a folder or in a zip archive, and gzipped or not."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

from rocopa.errors import InputError

from . import limits

GZIP_MARK, ZIP_MARKS = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


def plain_name(path: Path) -> Path:
    """As it would be named once unpacked."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


class Folder:
    """The size limit holds for each file on disk, and for all that is unpacked together."""

    def __init__(self) -> None:
        self.files: list[Path] = []  # those on disk that have been read
        self._unpacked = 0

    def beside(self, path: Path) -> list[Path]:
        return sorted(other for other in path.parent.iterdir() if not other.is_dir())

    def _stored(self, path: Path) -> bytes:
        self.files.append(path)
        return limits.read_bytes(path)

    def _unpack(self, stream: io.BufferedIOBase, path: Path) -> bytes:
        try:
            data = stream.read(limits.MAX_FILE_BYTES - self._unpacked + 1)
        except DAMAGED as error:
            raise InputError(f"{path} cannot be unpacked: {error}. Copy it again.") from None
        self._unpacked += len(data)
        limits.check_unpacked(str(path), self._unpacked)
        if not data:
            raise InputError(f"{path} is empty. Export or copy it again.")
        return data

    def read(self, path: Path) -> bytes:
        data = self._stored(path)
        # A binary COMTRADE file may begin with any bytes.
        if data.startswith(GZIP_MARK) and path.suffix.lower() != ".dat":
            return self._unpack(gzip.GzipFile(fileobj=io.BytesIO(data)), path)
        return data

    def find(self, path: Path, name: str) -> Path | None:
        """The file of this name beside `path`, in any case."""
        found = [other for other in self.beside(path) if plain_name(other).name.lower() == name.lower()]
        return min(
            found,
            key=lambda other: (
                plain_name(other).stem != Path(name).stem,
                plain_name(other).name != name,
                other.name,
            ),
            default=None,
        )

    def partner(self, path: Path, suffix: str) -> Path:
        plain = plain_name(path)
        wanted = plain.with_suffix(suffix.upper() if plain.suffix.isupper() else suffix)
        if not (found := self.find(path, wanted.name)):
            raise InputError(
                f"{path} needs {wanted.name}, which is missing. Put both files in the same folder."
            )
        return found


def open_zip(path: Path, data: bytes) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(data))
    except DAMAGED as error:
        raise InputError(f"{path} is a damaged archive: {error}. Copy it again.") from None


class Archive(Folder):
    """Its members are named as though the archive were a folder. Nothing is written to disk."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        super().__init__()
        self.files, self._archive = [path], archive
        names = {info: info.filename.replace("\\", "/").lstrip("/") for info in archive.infolist()}
        self.members = {
            Path(f"{path}/{name}"): info
            for info, name in names.items()
            if not name.endswith("/")
            and not any(part.startswith(("__MACOSX", "._")) for part in name.split("/"))
        }

    def beside(self, path: Path) -> list[Path]:
        return sorted(other for other in self.members if other.parent == path.parent)

    def _stored(self, path: Path) -> bytes:
        info = self.members[path]
        if info.flag_bits & 1:
            raise InputError(f"{path} is encrypted. Unpack the archive first.")
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{path} is packed by a method other than deflate. Unpack the archive first.")
        try:
            stream = self._archive.open(info)
        except DAMAGED as error:
            raise InputError(f"{path} cannot be unpacked: {error}. Copy it again.") from None
        return self._unpack(stream, path)  # type: ignore[arg-type]
