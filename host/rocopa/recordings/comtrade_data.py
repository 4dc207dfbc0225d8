"""The data part of COMTRADE: rows of sample number, time stamp, analog values and digital states."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import mode

import numpy as np

from fixedpoint_ref.units import Flags, Floats
from rocopa.errors import InputError, warn

from .comtrade_config import AnalogLine, Config
from .limits import check_size
from .rows import Dialect, Shape, decode_table, read_rows

_ANALOG_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
# The 1991 binary marker, 0xFFFF, is left out: recorders write it for an ordinary -1.
_MISSING_MARKERS = {"ASCII": (99999, 999999), "BINARY": (-(2**15),), "BINARY32": (-(2**31),), "FLOAT32": ()}
_FLOAT32_MISSING = 3.4e38
_NO_STAMP = 0xFFFFFFFF


@dataclass(frozen=True, eq=False)
class Data:
    numbers: Floats
    stamps: Floats  # NaN where blank
    analog: Floats  # a row for each channel, in its unit; NaN where missing
    read_digital: Callable[[], Flags]  # likewise
    faults: list[str]  # of each analog channel


def parse_data(data: bytes, config: Config, name: str) -> Data:
    parsed = (_parse_ascii if config.data_type == "ASCII" else _parse_binary)(data, config, name)
    for raw, line in zip(parsed.analog, config.analog, strict=True):
        for marker in _MISSING_MARKERS[config.data_type]:
            _blank_marker(raw, marker, line)
        with np.errstate(over="ignore", invalid="ignore"):
            raw *= line.gain
            raw += line.offset
        raw[~np.isfinite(raw)] = np.nan
    return parsed


def _blank_marker(raw: Floats, marker: int, line: AnalogLine) -> None:
    marked = raw == marker
    if marked.any() and not marked.all() and line.raw_range[0] <= marker <= line.raw_range[1]:
        # The declared range includes the marker, so a wave that runs into it is real, or clipped.
        at, others = np.flatnonzero(marked), np.flatnonzero(~marked)
        after = np.searchsorted(others, at)
        near = [raw[others[np.clip(side, 0, len(others) - 1)]] / marker > 0.6 for side in (after - 1, after)]
        marked[at[near[0] & near[1]]] = False
    raw[marked] = np.nan


def _parse_ascii(data: bytes, config: Config, name: str) -> Data:
    try:
        text = decode_table(data, name)
    except InputError:
        raise InputError(
            f"{name} is not text, but its configuration says ASCII. Correct the data file type there."
        ) from None
    head = [line for line in text[:1_000_000].lstrip().split("\n", 50)[:50] if line.strip()]
    if not head:
        raise InputError(f"{name} holds no samples. Export or copy it again.")
    dialect = Dialect(next((mark for mark in ";,\t" if mark in head[0]), None))
    if dialect.delimiter == ";" and ("." in text or "," in text):
        raise InputError(f"{name} is in a spreadsheet's local number format. Use the recorder's own file.")
    rows = [dialect.split(line) for line in head]
    used = 2 + len(config.analog)
    expected = used + config.digital_count
    width = mode(map(len, rows))
    filled = mode(max((at for at, cell in enumerate(row, 1) if cell), default=0) for row in rows)
    if not filled <= expected <= width:
        mismatch = f"{name} has {filled} values a row, but its configuration lists {expected}"
        extra = {cell for row in rows for cell in row[used:]}
        if filled < used or not config.digital_count or not extra <= {"0", "1", ""}:
            raise InputError(f"{mismatch}. Check that the two files belong together.")
        warn(f"{mismatch}. The difference is taken to be in the digital channels.")
    shape = Shape(dialect, range(used), len(config.analog), max(used, filled), width)
    table, faults = read_rows(text, name, shape)
    if faults[1] and not config.rates:
        raise InputError(faults[1])

    def read_digital() -> Flags:
        columns = range(used, expected if filled <= expected <= width else used)
        shape = Shape(dialect, columns, len(columns), max(used, filled), width)
        if not columns:
            return np.zeros((0, table.shape[1]), dtype=bool)
        states, faults = read_rows(text, name, shape)
        if any(faults):
            raise InputError(next(filter(None, faults)))
        return states > 0

    return Data(table[0], table[1], table[2:], read_digital, faults[2:])


def _parse_binary(data: bytes, config: Config, name: str) -> Data:
    row = np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", _ANALOG_TYPES[config.data_type], (len(config.analog),)),
            ("digital", "<u2", (-(-config.digital_count // 16),)),
        ]
    )
    count = len(data) // row.itemsize
    # Whole rows of end-of-file padding are not samples.
    count = min(count, -(-len(data.rstrip(b"\x1a")) // row.itemsize))
    if count > config.samples:
        count = min(count, max(config.samples, -(-len(data.rstrip(b"\0")) // row.itemsize)))
    if count > config.samples > 1:
        # Rows beyond the declared ones are samples only as long as their numbers go on as before.
        steps = np.diff(np.frombuffer(data, row, count)["number"][config.samples - 2 :])
        if steps[0] <= 1 and (strays := np.flatnonzero(steps != steps[0])).size:
            count = config.samples + int(strays[0]) - 1
            warn(
                f"{name} ends in {len(data) - count * row.itemsize:,} bytes that are not samples. They are left out."
            )
    check_size(name, count, len(config.analog))
    rows = np.frombuffer(data, row, count)
    steps = np.diff(rows["number"])
    exact = len(data) == config.samples * row.itemsize
    if count > 1 and not exact and np.mean(steps == 1) < 0.75 and steps.any():
        raise InputError(
            f"{name} does not fit its configuration: as {config.data_type} with {row.itemsize} bytes a row, "
            "its sample numbers do not count up. Check the data file type and that the files are a pair."
        )
    # Summing signed steps undoes both the wrap at 32 bits and negative stamps.
    known = rows["stamp"] != _NO_STAMP
    stamps = np.full(count, np.nan)
    counts = rows["stamp"][known]
    stamps[known] = np.cumsum(np.diff(counts, prepend=counts[:1]).view("<i4"), dtype=np.float64)
    with np.errstate(invalid="ignore"):
        analog = rows["analog"].T.astype(np.float64, order="C")
    if config.data_type == "FLOAT32":
        for values in analog:
            values[np.abs(values) >= _FLOAT32_MISSING] = np.nan

    def read_digital() -> Flags:
        bits = np.unpackbits(rows["digital"].copy().view(np.uint8), axis=1, bitorder="little")
        return bits.T[: config.digital_count].view(bool)

    return Data(rows["number"].astype(np.float64), stamps, analog, read_digital, [""] * len(analog))
