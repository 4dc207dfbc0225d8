"""Open a recording by its extension, or by its first bytes."""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import Floats
from rocopa.errors import InputError

from .cev import load_cev
from .comtrade import load_combined, load_pair
from .csv_recording import load_csv
from .currents import read_currents
from .folders import ZIP_MARKS, Archive, Folder, open_zip, plain_name
from .left_out import check_left_out
from .matlab import load_matlab
from .model import ReadOptions, Recording
from .pscad import find_run, load_pscad, warn_of_missing_names
from .unread import refuse_unread
from .workbook import load_workbook

# In an archive, a table counts as the recording only where there is no other.
_RECORDING_SUFFIXES = ((".cfg", ".cff", ".cev", ".mat", ".out"), (".csv", ".tsv", ".xlsx"), (".txt", ".dat"))
_MOST_LISTED = 8


def load_recording(path: str | PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Read any of the formats that docs/recordings.md lists."""
    path, options, folder = Path(path), options or ReadOptions(), Folder()
    recording = _load(folder, path, options)
    files = [file for file in (*recording.files, *folder.files) if file in folder.files]
    return replace(recording, path=path, files=tuple(dict.fromkeys(files)))


def relay_currents(recording: Recording, settings: Settings, options: ReadOptions | None = None) -> Floats:
    options = options or ReadOptions()
    reading = read_currents(recording, settings, options)
    check_left_out(reading, settings, options)
    return reading.currents_a


def _member(path: Path, archive: Archive, wanted: str | None) -> Path:
    names = {member: member.relative_to(path).as_posix() for member in archive.members}
    # The further columns of a PSCAD run are in files of their own.
    firsts = [member for member in names if not re.search(r"(?i)_(?!01)\d\d\.out$", member.name)]
    kinds = (
        [m for m in firsts if plain_name(m).suffix.lower() in suffixes] for suffixes in _RECORDING_SUFFIXES
    )
    found = recordings = next(filter(None, kinds), list(names))
    if wanted:
        found = [m for m in names if wanted.lower() in (names[m].lower(), m.name.lower())]
        found = found or [m for m in recordings if m.stem.lower() == wanted.lower()]
    if len(found) == 1:
        return found[0]
    if not recordings:
        raise InputError(f"{path} is an empty archive. Copy it again.")
    listed = ", ".join(names[member] for member in recordings[:_MOST_LISTED]) + ", ..." * (
        len(recordings) > _MOST_LISTED
    )
    raise InputError(f"{path} holds {listed}. Choose one with --member.")


def _load_zip(folder: Folder, path: Path, data: bytes, options: ReadOptions) -> Recording:
    archive = open_zip(path, data)
    if "xl/workbook.xml" in archive.namelist():
        return load_workbook(
            path, data, archive, replace(options, member=None) if isinstance(folder, Archive) else options
        )
    if isinstance(folder, Archive):
        raise InputError(f"{path} is an archive within an archive. Unpack the outer one.")
    inside = Archive(path, archive)
    return _load(inside, _member(path, inside, options.member), options)


def _load(folder: Folder, path: Path, options: ReadOptions) -> Recording:
    data, suffix = folder.read(path), plain_name(path).suffix.lower()
    if suffix in (".out", ".inf") and (index := find_run(folder, path)):
        return load_pscad(folder, path, index, options)
    match suffix:
        case ".cff":
            return load_combined(path, data, options)
        case ".cfg":
            data_path = folder.partner(path, ".dat")
            return load_pair(path, (path, data), (data_path, folder.read(data_path)), options)
        case ".dat":
            config_path = folder.partner(path, ".cfg")
            return load_pair(path, (config_path, folder.read(config_path)), (path, data), options)
        case ".hdr" | ".inf":
            return _load(folder, folder.partner(path, ".cfg"), options)
    refuse_unread(plain_name(path), data)
    if data.startswith(ZIP_MARKS):
        return _load_zip(folder, path, data, options)
    if suffix == ".mat" or data.startswith(b"MATLAB "):
        return load_matlab(path, data, options)
    if suffix == ".cev" or re.search(rb'"SAM/CYC_A"', data[:4096]):
        return load_cev(path, data, options)
    recording = load_csv(path, data, options)
    if (
        suffix == ".out"
        and options.primary is None
        and not any(channel.unit for channel in recording.channels)
    ):
        warn_of_missing_names(path)
    return recording
