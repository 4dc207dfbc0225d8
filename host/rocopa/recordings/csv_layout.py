"""Find the table in a text file: its delimiter, its decimal mark, its first row and its numeric columns."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from statistics import mode

from rocopa.errors import InputError

from .limits import MAX_LINE_CHARACTERS, check_size
from .rows import Dialect

_HEAD_LINES = 1000
_BODY_ROWS = 100
_MAX_NUMERIC_PREAMBLE = 20
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or a little over one
_MARKED_NUMBER = re.compile(r"[^\w.,]?[\d., '\xa0\u202f]*([.,])\d+(?:[eE][+-]?\d+)?")

Row = list[str]


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    preamble: list[Row]  # every row above the data, the header included
    body: list[Row]  # the first rows of data
    skip_lines: int
    columns: list[int]  # those that hold numbers
    width: int
    other_mark: set[int]  # the columns that have the other decimal mark


def find_layout(text: str, name: str, decimal: str | None) -> Layout:
    head = text[: 2 * MAX_LINE_CHARACTERS].split("\n", _HEAD_LINES)
    if len(head) > _HEAD_LINES or len(text) > 2 * MAX_LINE_CHARACTERS:
        head.pop()
    lines = {at: line for at, line in enumerate(head) if line.strip(' \t,;|"')}
    sample = list(lines.values())[len(lines) // 2 :: len(lines) // (2 * _BODY_ROWS) + 1]
    delimiter = max((";", "\t", ",", "|", None), key=lambda mark: _numbers_found(sample, mark))
    rows = [Dialect(delimiter).split(line) for line in lines.values()]
    check_size(name, 0, max(map(len, rows), default=0))
    mark = {"point": ".", "comma": ","}.get(decimal or "") or _decimal_mark(rows, delimiter, text, name)
    dialect = Dialect(delimiter, mark)

    columns = _numeric_columns(rows[len(rows) // 2 :], dialect) or _numeric_columns(rows[-1:], dialect)
    first = _first_data_row(rows, columns, dialect) if columns else None
    if first is None:
        raise InputError(
            f"{name} holds no rows of numbers. Give a COMTRADE file, or a CSV with a sample a row."
        )
    width = mode(map(len, rows[first:]))
    marks = Counter((at, _plain_mark(cell)) for row in rows[first:] for at, cell in enumerate(row))
    other = {
        at for (at, its), count in marks.items() if its not in ("", mark) and 2 * count > len(rows) - first
    }
    return Layout(
        dialect, rows[:first], rows[first:], list(lines)[first], columns, max(width, columns[-1] + 1), other
    )


def _numbers_found(lines: list[str], delimiter: str | None) -> tuple[float, bool]:
    """The share of the lines' digits that end up in numbers, and whether the lines split at all."""
    point, comma = Dialect(delimiter), Dialect(delimiter, ",")
    rows = [point.split(line[:2000]) for line in lines]
    if 2 * sum(len(row) > 1 for row in rows) <= len(rows):
        return (0.5 if delimiter is None else 0), False  # a single column
    cells = [(cell, sum(map(str.isdigit, cell))) for row in rows for cell in row]
    read = sum(n for cell, n in cells if point.number(cell) is not None or comma.number(cell) is not None)
    return round(read / max(sum(n for _, n in cells), 1), 1), True


def _plain_mark(cell: str) -> str:
    """The decimal mark of a number in which it can be nothing else."""
    match = len(cell) < 50 and not _EITHER_MARK.fullmatch(cell) and _MARKED_NUMBER.fullmatch(cell)
    return match[1] if match and cell.count(match[1]) == 1 else ""


def _decimal_mark(rows: list[Row], delimiter: str | None, text: str, name: str) -> str:
    votes: Counter[str] = Counter()
    unclear = ""
    for row in rows:
        for cell in row:
            if _EITHER_MARK.fullmatch(cell):
                unclear = cell if "," in cell else unclear
            elif mark := _plain_mark(cell):
                votes[mark] += 1
    if votes:
        return "," if votes[","] > votes["."] else "."
    if unclear and delimiter != ";":
        raise InputError(
            f"{name}: the comma in {unclear!r} may mark decimals or thousands. Give --decimal comma or point."
        )
    # The first rows may be all zeros.
    return "," if delimiter != "," and re.search(r"\d,\d", text) else "."


def _kinds(row: Row, columns: list[int], dialect: Dialect) -> tuple[int, int]:
    """How many of the row's cells in these columns are numbers, and how many are text."""
    values = [dialect.number(row[column]) for column in columns if column < len(row)]
    return sum(value is not None and not math.isnan(value) for value in values), values.count(None)


def _numeric_columns(rows: list[Row], dialect: Dialect) -> list[int]:
    rows = rows[:: len(rows) // _BODY_ROWS + 1]
    counts = Counter(at for row in rows for at in range(len(row)) if _kinds(row, [at], dialect)[0])
    return sorted(at for at, count in counts.items() if 2 * count > max(counts.values()))


def _first_data_row(rows: list[Row], columns: list[int], dialect: Dialect) -> int | None:
    first = None
    for at, row in enumerate(rows):
        numbers, words = _kinds(row, columns, dialect)
        if first is None:
            if 2 * numbers > len(columns) and not _kinds(row, columns[:1], dialect)[1]:
                first = at
        elif at - first > _MAX_NUMERIC_PREAMBLE:
            break
        elif words == len(columns) > 1 and row not in rows[:first] and 2 * at < len(rows):
            first = None  # this is the header, so the numbers above it were metadata
    if first is None:
        return None
    while first and _is_damaged_data(rows[first - 1], first == 1, columns, dialect):
        first -= 1
    labels = [cell for cell in rows[0] if cell]
    numbered = ([str(start + n) for n in range(len(labels))] for start in (0, 1))
    return 1 if first == 0 and len(rows) > 1 and len(labels) > 2 and labels in numbered else first


def _is_damaged_data(row: Row, topmost: bool, columns: list[int], dialect: Dialect) -> bool:
    """Whether a row just above the first full one is a sample too, so that it is not dropped unseen."""
    if len(row) <= columns[-1]:
        return False
    numbers, words = _kinds(row, columns, dialect)
    leading = row[columns[0]]
    if dialect.number(leading) is not None:
        return bool(numbers) and not words and not (topmost and numbers == 1)
    return words == 1 and numbers > 1 and bool(re.search(r"\d", leading))
