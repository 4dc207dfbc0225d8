"""Open a recording by its extension."""

from os import PathLike
from pathlib import Path

from rocopa.errors import InputError

from .comtrade import load_combined, load_pair, partner
from .csv_recording import load_csv
from .limits import read_bytes
from .model import ReadOptions, Recording

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def load_recording(path: str | PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Read COMTRADE (.cfg, .dat or .cff) or a table of numbers (.csv, .txt or any other name)."""
    path, options = Path(path), options or ReadOptions()
    data = read_bytes(path)
    match path.suffix.lower():
        case ".cff":
            return load_combined(path, data, options)
        case ".cfg":
            data_path = partner(path, ".dat")
            return load_pair(path, (path, data), (data_path, read_bytes(data_path)), options)
        case ".dat" | ".hdr" | ".inf":
            config_path = partner(path, ".cfg")
            if path.suffix.lower() != ".dat":
                return load_recording(config_path, options)
            return load_pair(path, (config_path, read_bytes(config_path)), (path, data), options)
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError(f"{path} is a workbook or an archive. Save the sheet as CSV, or unpack it.")
    return load_csv(path, data, options)
