"""PSCAD's legacy output: an .inf that names the channels, and an .out of a time and ten columns for each ten."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rocopa.errors import InputError, warn
from rocopa.text import decode_text

from .csv_recording import load_csv
from .folders import Folder, plain_name
from .limits import check_size
from .model import Channel, ReadOptions, Recording
from .units import stated_primary

_CHANNEL = re.compile(r"^[ \t]*PGB\(\s*\d+\)(.*)", re.MULTILINE | re.IGNORECASE)
_ADVICE = "PSCAD's meters give primary kA: if these are such, give --primary --gain 1000"


def find_run(folder: Folder, path: Path) -> Path | None:
    """The .inf that an .out belongs to. COMTRADE has an .inf too, with other contents."""
    stem = plain_name(path).stem
    stems = [stem] if plain_name(path).suffix.lower() == ".inf" else [re.sub(r"_\d+$", "", stem), stem]
    stems += [re.sub(r"_r\d+$", "", stems[0])]  # one of a multiple run
    for index in filter(None, (folder.find(path, f"{stem}.inf") for stem in stems)):
        if _CHANNEL.search(decode_text(folder.read(index), str(index))):
            return index
    return None


def warn_of_missing_names(path: Path) -> None:
    warn(f"{path} has no .inf beside it to give its names and units. {_ADVICE}.")


def _field(line: str, key: str) -> str:
    match = re.search(rf'(?i)\b{key}\s*=\s*"([^"]*)"', line)
    return match[1].strip() if match else ""


def load_pscad(folder: Folder, path: Path, index: Path, options: ReadOptions) -> Recording:
    lines = _CHANNEL.findall(decode_text(folder.read(index), str(index), options.encoding))
    stem = plain_name(path).stem if path == index else re.sub(r"_\d\d$", "", plain_name(path).stem)
    parts: list[Recording] = []
    while (count := sum(len(part.channels) for part in parts)) < len(lines):
        name = f"{stem}_{len(parts) + 1:02}.out"
        if not (found := folder.find(path, name) or (None if parts else folder.find(path, f"{stem}.out"))):
            raise InputError(
                f"{index} lists {len(lines)} channels and needs {name}. Put it in the same folder."
            )
        parts.append(load_csv(found, folder.read(found), options, time_first=True))
        check_size(str(found), parts[0].samples, count + len(parts[-1].channels))
        if not np.array_equal(parts[-1].time_s, parts[0].time_s):
            raise InputError(f"{found} and {parts[0].path.name} differ in their times. Run the case again.")
    if count != len(lines):
        raise InputError(
            f"{index} lists {len(lines)} channels, but its .out has {count}. Use the files of one run."
        )
    channels = tuple(
        Channel(
            _field(line, "Desc") or f"channel {number}",
            _field(line, "Units"),
            column.values,
            stated_primary(_field(line, "Units")),
            circuit=_field(line, "Group"),
            fault=column.fault,
        )
        for number, (line, column) in enumerate(
            zip(lines, (c for part in parts for c in part.channels), strict=True), 1
        )
    )
    if not any(channel.unit for channel in channels) and options.primary is None:
        warn(f"{index} gives no units. {_ADVICE}.")
    return replace(parts[0], format="PSCAD", channels=channels)
