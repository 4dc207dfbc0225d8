"""An Excel workbook. Its sheet is read as the table that it would be saved as."""

import csv
import io
import itertools
import warnings
import zipfile
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from rocopa.errors import InputError

from .csv_recording import load_csv
from .limits import check_size, check_unpacked
from .model import ReadOptions, Recording

_ROWS_LOOKED_AT = 300
_LEAST_NUMERIC_ROWS = 30


def _cell(value: object) -> object:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, str):
        return " ".join(value.split())
    return int(value) if isinstance(value, bool) else value


def _holds_samples(sheet: Any) -> bool:
    rows = itertools.islice(sheet.iter_rows(values_only=True), _ROWS_LOOKED_AT)
    return sum(any(str(cell)[-1:].isdigit() for cell in row) for row in rows) >= _LEAST_NUMERIC_ROWS


def _choose(path: Path, sheets: list[Any], wanted: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    found = [s for s in sheets if (s.title.lower() == wanted.lower() if wanted else _holds_samples(s))]
    if len(found) == 1 or (len(sheets) == 1 and not wanted):
        return (found or sheets)[0]
    names = ", ".join(sheet.title for sheet in found or sheets)
    raise InputError(f"{path} has the sheets {names}. Choose one with --member.")


def _as_text(path: Path, sheet: Any) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    rows = sheet.iter_rows(values_only=True)
    # A row ends at its last filled cell, so the first ones set the table's width.
    head = list(itertools.islice(rows, _ROWS_LOOKED_AT))
    width = max((at for row in head for at, cell in enumerate(row, 1) if cell is not None), default=0)
    for number, row in enumerate(itertools.chain(head, rows)):
        check_size(str(path), number, width, "holds at least")
        check_unpacked(str(path), text.tell())
        writer.writerow([*map(_cell, row[:width]), *[""] * (width - len(row))])
    return text.getvalue()


def load_workbook(path: Path, data: bytes, archive: zipfile.ZipFile, options: ReadOptions) -> Recording:
    import openpyxl

    check_unpacked(str(path), sum(info.file_size for info in archive.infolist()))
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and charts that it leaves out
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            text = _as_text(path, _choose(path, book.worksheets, options.member))
    except InputError:
        raise
    except Exception as error:  # a damaged part raises whatever its parser does
        raise InputError(f"{path} is a damaged workbook ({error}). Save it again, or as CSV.") from None
    return replace(load_csv(path, text.encode(), replace(options, encoding="utf-8")), format="Excel workbook")
