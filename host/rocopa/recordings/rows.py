"""Rows of delimited numbers, read a block at a time: by numpy where they are clean, else cell by cell."""

import csv
import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fixedpoint_ref.units import Floats
from rocopa.errors import InputError, warn
from rocopa.text import decode_text, marked_encoding

from .limits import MAX_LINE_CHARACTERS, check_size
from .units import seconds_per

CLOCK = re.compile(
    r"(?:\d[\d./-]{5,9}[T ]+)?(?:(\d{1,2}):)?(\d{1,2}):(\d{1,2}(?:[.,]\d+)?) ?(?:[AP]M|Z|[+-]\d\d:?\d\d)?"
)
SECONDS_IN_CELL = re.compile(
    r"([+-]?\d[\d.,]*(?:[eE][+-]?\d+)?) ?((?:[mnu\u00b5\u03bc]|milli|micro)?s(?:ec(?:ond)?s?)?)"
)
_MISSING = {"", "na", "n/a", "null", "none", "-", "--", "---", "?", "∞", "-∞", "+∞"}
# A spreadsheet's errors, Microsoft C's NaN and infinity, and the filling of a field that was too narrow.
_NO_VALUE = re.compile(r"#N/?[AV]|#[A-Z/0]{3,8}[!?]|[+-]?1[.,]#[A-Z]+\w*|[+-]?nan\(\w+\)|[$*#][$*#.]{2,}")
_WRAPPED = re.compile(
    r"np\.\w+\((.+)\)|\(?(.+?) ?[+-] ?0(?:\.0*)?(?:[eE]\+0+)?[ij]\)?"
)  # numpy's, or a complex one
_EXPONENT = re.compile(
    r"(?<=[\d.,])(?:[dD]|\*\^)(?=[+-]?\d+$)|(?<=[.,]\d)(\d*)(?=[+-]\d{3}$)"
)  # Fortran, Mathematica
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:\d?[, '\u2019]\d{2,3})*[, '\u2019]\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[. '\u2019]\d{3})+(?:,\d*)?"),
}
_DASHES = str.maketrans("\u2212\u2013", "--")
_OVERRANGE = 9e37  # SCPI instruments write 9.9E37 for it
_BLOCK_CHARACTERS = 1 << 18
_MAX_FOOTER_LINES = 5000
_MAX_IDLE_LINES = 1_000_000  # blank lines and comments, beyond one for each row
_ROW = re.compile(rb"[\t -~]{9,}[\r\n]+")
_ROWS = re.compile(rb"(?<=[\r\n])(?:[ \t\"+-]{0,20}\d[\t -~]{8,}[\r\n]{1,3}){2}")


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None  # None for runs of white space
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if '"' in line:
            try:
                quoted = line if self.delimiter else line.strip().replace("\t", " ")
                cells = next(csv.reader([quoted], delimiter=self.delimiter or " ", skipinitialspace=True))
                return [cell.strip() for cell in cells]
            except csv.Error:
                pass
        return [cell.strip() for cell in line.split(self.delimiter)]

    def number(self, cell: str) -> float | None:
        """The value, NaN for a missing one, or None for text. A clock time or a duration gives seconds."""
        if not cell.isascii():
            cell = unicodedata.normalize("NFKC", cell).translate(_DASHES)
        if "_" in cell or len(cell) > 100:  # float() would read 1_2 as 12
            return None
        if self.decimal == ".":
            try:
                return float(cell)
            except ValueError:
                pass
        if cell.lower() in _MISSING or _NO_VALUE.fullmatch(cell):
            return math.nan
        if clock := CLOCK.fullmatch(cell):
            return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
        if timed := SECONDS_IN_CELL.fullmatch(cell):
            count = self.number(timed[1])
            return None if count is None else count * (seconds_per(timed[2]) or 1)
        if _GROUPED[self.decimal].fullmatch(cell):
            cell = re.sub(f"[^-0-9{self.decimal}]", "", cell)
        try:
            return float(_EXPONENT.sub(r"\1e", cell).removeprefix("'").replace(self.decimal, "."))
        except ValueError:
            wrapped = _WRAPPED.fullmatch(cell)
            return self.number(wrapped[1] or wrapped[2]) if wrapped else None


def decode_table(data: bytes, name: str, encoding: str | None = None) -> str:
    """Without what a recorder's card or an old editor left after the last row."""
    ends = (
        [] if marked_encoding(data) not in (None, "utf-8") else [data.find(mark) for mark in (b"\0", b"\x1a")]
    )
    end = min((at for at in ends if at > 0), default=len(data))
    if (junk := data[end:].strip(b"\0\x1a\r\n ")) and _ROWS.search(data, max(end - 100_000, 0), end):
        if _ROWS.search(junk):
            raise InputError(f"{name} has binary data among its rows, at byte {end:,}. Copy it again.")
        warn(f"{name} ends in bytes that are not text. They are left out.")
        lines = data[:end].splitlines(keepends=True)
        while not _ROW.fullmatch(lines[-1]):
            lines.pop()
        data = b"".join(lines)
    return decode_text(data, name, encoding)


@dataclass(frozen=True)
class Shape:
    """What a line of data looks like."""

    dialect: Dialect
    columns: Sequence[int]  # the ones to read
    channels: int  # how many of them count towards the size limit
    least_cells: int
    usual_cells: int
    skip_lines: int = 0
    header: Collection[tuple[str, ...]] = ()  # rows that may recur among the data


def read_rows(text: str, name: str, shape: Shape) -> tuple[Floats, list[str]]:
    """The chosen columns, one to a row of the result, and for each what is wrong with it, if anything."""
    reader, columns = _Reader(name, shape), shape.columns
    parts, count, idle, cut = [np.empty((len(columns), 0))], 0, 0, 0
    for first_line, block in _blocks(text, shape.skip_lines, name):
        if block.isspace():
            continue
        part = reader.read(block, first_line)
        part[np.abs(part) > _OVERRANGE] = np.nan
        count += len(part)
        check_size(name, count, shape.channels, "holds at least")
        parts.append(part.T)
        if (idle := idle + block.count("\n") - 2 * len(part)) > _MAX_IDLE_LINES:
            raise InputError(f"{name} has over a million lines that hold no sample. Export it again.")
    if last := [column for column, (line, _) in reader.spoilt.items() if line == reader.last_line]:
        reader.faults.insert(0, reader.spoilt[last[0]][1])  # the last row was cut off
        reader.spoilt = {column: found for column, found in reader.spoilt.items() if column not in last}
        cut = 1
    if reader.faults and count == cut:
        raise InputError(f"{reader.faults[0]}. Correct or delete that line.")
    if reader.faults:
        warn(f"{reader.faults[0]}. The file is read up to that line.")
    faults = {
        column: f"{fault}. Correct or delete that line." for column, (_, fault) in reader.spoilt.items()
    }
    table = np.concatenate(parts, axis=1, out=np.empty((len(columns), count)))
    return table[:, : count - cut], [faults.get(column, "") for column in columns]


def _blocks(text: str, skip_lines: int, name: str) -> Iterator[tuple[int, str]]:
    start = 0
    for _ in range(skip_lines):
        start = text.index("\n", start) + 1
    line = skip_lines + 1
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        if end - start > _BLOCK_CHARACTERS + MAX_LINE_CHARACTERS:
            raise InputError(f"{name} has a line of over a million characters. Write one sample to a line.")
        block = text[start:end]
        yield line, block
        start, line = end, line + block.count("\n")


class _Reader:
    """Unreadable lines are forgiven only at the end, where they are a footer or a row that was cut off."""

    def __init__(self, name: str, shape: Shape) -> None:
        self.name, self.shape, self.dialect = name, shape, shape.dialect
        self.faults: list[str] = []
        # By column, the first line with text in a row of numbers.
        self.spoilt: dict[int, tuple[int, str]] = {}
        self.last_line = 0  # of the last row, unless numpy read that

    def read(self, block: str, first_line: int) -> Floats:
        if not self.faults and (clean := self._read_clean(block)) is not None:
            self.last_line = 0
            return clean
        rows = []
        for number, line in enumerate(block.split("\n"), first_line):
            cells = self.dialect.split(line)
            comment = line.lstrip().startswith(("#", "%", "//")) and self.dialect.number(cells[0]) is None
            if not any(cells) or comment or tuple(cells) in self.shape.header:
                continue
            row = self._read_cells(cells, number)
            if isinstance(row, str):
                self.faults.append(f"{self.name} line {number} {row}")
            elif not self.faults:
                rows.append(row)
                self.last_line = number
            elif not math.isnan(row[0]):
                raise InputError(f"{self.faults[0]}. Correct or delete that line.")
            if len(self.faults) > _MAX_FOOTER_LINES:
                raise InputError(f"{self.faults[0]}. Correct or delete that line.")
        return np.array(rows, dtype=np.float64).reshape(-1, len(self.shape.columns))

    def _read_clean(self, block: str) -> Floats | None:
        delimiter = self.dialect.delimiter
        if self.dialect.decimal == ",":
            if "." in block or delimiter == ",":
                return None
            block = block.replace(",", ".")
        lines = [line for line in block.split("\n") if line.strip()]
        widths = {line.count(delimiter) + 1 if delimiter else len(line.split()) for line in lines}
        if widths != {self.shape.usual_cells}:
            return None
        try:
            return np.loadtxt(
                lines, delimiter=delimiter, usecols=self.shape.columns, ndmin=2, comments=None, quotechar='"'
            )
        except ValueError:
            return None

    def _read_cells(self, cells: list[str], line: int) -> list[float] | str:
        """The row's values, or what is wrong with it."""
        surplus = any(
            self.dialect.number(cell) is not None for cell in cells[self.shape.usual_cells :] if cell
        )
        if len(cells) < self.shape.least_cells or surplus:
            return f"has {len(cells)} values where the others have {self.shape.usual_cells}"
        columns = self.shape.columns
        values = [
            self.dialect.number(cells[column]) if column < len(cells) else math.nan for column in columns
        ]
        words = {
            column: f"has {cells[column][:40]!r} in column {column + 1}, which is not a number"
            for column, value in zip(columns, values, strict=True)
            if value is None
        }
        if values[0] is None or 2 * len(words) > len(columns):
            return next(iter(words.values()))
        for column, fault in () if self.faults else words.items():
            self.spoilt.setdefault(column, (line, f"{self.name} line {line} {fault}"))
        return [math.nan if value is None else value for value in values]
