"""What the rows above a table say: each column's name and unit, and the sampling interval."""

import re
from dataclasses import dataclass
from itertools import pairwise

from rocopa.errors import InputError

from .csv_layout import Layout, Row
from .units import MULTIPLIER, amperes_per, is_blank, is_unit, seconds_per, volts_per

_INTERVAL = r"(?:sampl\w* ?(?:interval|period|time)|interval|hresolution|x?increment|tinc|delta[_ ]?[xt]|dt|time ?step)"
_RATE = r"(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|rate|sampling)"
_VALUE = r"(?: ?[(\[](\w+)[)\]])?[\s:=]+(?:\w+:)?(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)[ \t]*([^\s,;\d]*)"
_RATE_UNITS = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_NAMES_KEY = re.compile(r"(?i)(signal|trace|channel|ch)s?[ _]?(name|title|label)?s?:?|(name|title|label)s?:?")
_UNITS_KEY = re.compile(r"(?i)(vert\w*?|v|y|channel|ch)?[ _]?units?:?")
_COMMENTS_KEY = re.compile(r"(?i)comments?|descriptions?")
_MULTIPLIER_KEY = re.compile(rf"(?i)[#%/ ]*{MULTIPLIER}(?![a-z])[\s:=]*")
_SIDE_ROWS = 25
_SPOILT_NUMBER = re.compile(r"\([\d.,]+\)|[\d.,]+-|[+-]?[\d.,]+(?:[eE][+-]?\d+)? ?[^\W\d]{1,3}")
_NO_CHANNEL = re.compile(r"(?i)^(start|increment|notes?|comments?|remarks?|events?)$|=")


@dataclass(frozen=True)
class Column:
    at: int
    name: str  # empty where the file gives none
    unit: str
    comment: str = ""
    fault: str = ""


def describe_columns(layout: Layout, name: str) -> list[Column]:
    """The numeric columns, and the named ones that are empty, so that channel numbers do not shift."""
    names, units = _header_rows(layout, name)
    if keyed := _keyed_row(layout, _NAMES_KEY):
        names = keyed if _is_labelled(names, layout) else names
    units = [unit.rpartition(":")[2] for unit in _keyed_row(layout, _UNITS_KEY)] or units
    comments, columns = _keyed_row(layout, _COMMENTS_KEY), []
    for at in range(layout.width):
        label = _cell(names, at)
        fault = _column_fault(layout, at, name)
        if at in layout.columns or fault or _is_empty_channel(layout, at, label):
            label = label or _side_note(layout, at, "source")
            unit = _cell(units, at)
            if is_blank(unit):
                unit = _unit_in_name(label) or _vertical_unit(layout, at)
            unit = unit.strip("()[] ") if unit[:1] in "([" else unit
            columns.append(Column(at, label, unit, _cell(comments, at), fault))
    return columns


def _cell(row: Row, at: int) -> str:
    return row[at] if at < len(row) else ""


def _keyed_row(layout: Layout, key: re.Pattern[str]) -> Row:
    """A recorder's row of a label and then a cell for each column, or for each but the time."""
    for row in layout.preamble:
        cells = _without_padding(row)[1:]
        if row and key.fullmatch(row[0]) and len(cells) > 1 and len(layout.columns) - len(cells) in (0, 1):
            placed = dict(zip(reversed(layout.columns), reversed(cells), strict=False))
            return [placed.get(at, "") for at in range(layout.width)]
    return []


def _without_padding(row: Row) -> Row:
    return row[: max((at for at, cell in enumerate(row, 1) if cell), default=0)]


def _is_labelled(names: Row, layout: Layout) -> bool:
    """Whether the row that was taken for the names is rather one of a recorder's notes."""
    notes = [row for row in layout.preamble[-30:] if len(_without_padding(row)) > 1]
    keyed = not names or _NAMES_KEY.fullmatch(names[0]) or _UNITS_KEY.fullmatch(names[0])
    return bool(keyed or len(set(names[1:])) <= 2 or names not in [_tidy(row, layout) for row in notes[-2:]])


def _words(layout: Layout, at: int) -> list[str]:
    return [row[at] for row in layout.body if at < len(row) and layout.dialect.number(row[at]) is None]


def _column_fault(layout: Layout, at: int, name: str) -> str:
    spoilt = [word for word in _words(layout, at) if _SPOILT_NUMBER.fullmatch(word)]
    if 3 * len(spoilt) > len(layout.body):
        return (
            f"{name} has {spoilt[0]!r} in column {at + 1}, which is not a plain number. "
            "Write negatives with a leading minus, and put units in the header."
        )
    if at in layout.other_mark:
        return f"{name} mixes decimal points and decimal commas. Export it with one of them."
    return ""


def _is_empty_channel(layout: Layout, at: int, label: str) -> bool:
    return bool(label) and at > layout.columns[0] and not _words(layout, at) and not _NO_CHANNEL.search(label)


def _header_rows(layout: Layout, name: str) -> tuple[Row, Row]:
    columns = layout.columns
    above = [_tidy(row, layout) for row in layout.preamble if re.search(r"\w", "".join(row))]
    units: Row = []
    if above and _is_unit_row([_cell(above[-1], at) for at in columns]):
        units = above.pop()
    # A comment or a row of metadata may stand between the names and the numbers.
    for depth, row in enumerate(reversed(above[-5:]), 1):
        labels = [row[at] for at in columns if _cell(row, at)]
        _check_comma_use(row, layout, name)
        if (layout.dialect.delimiter is None and len(row) != layout.width) or _is_metadata(labels, layout):
            continue
        if 2 * len(labels) > len(columns) or (labels and len(row) == layout.width == 2):
            if len(row) == layout.width - 1 == columns[-1] and _counts_rows(layout):
                row = ["", *row]  # R leaves out the name of its row numbers
            if len(_without_padding(row)) == layout.width + 1 and re.match(r"(?i)t(ime|$|[\s_(\[])", row[1]):
                row = row[1:]  # it opens with a label
            if depth < len(above) and len(set(labels)) < len(labels) - 1:
                row = _with_groups(row, above[-depth - 1])
            return row, units
    return [], units


def _check_comma_use(names: Row, layout: Layout, name: str) -> None:
    split_decimals = all(re.fullmatch(r"[+-]?\d+([eE][+-]?\d+)?", cell) for cell in layout.body[-1] if cell)
    too_wide = sum(map(bool, names)) == len(names) > 2 and len(layout.columns) >= 2 * len(names) - 1
    if layout.dialect.delimiter == "," and split_decimals and too_wide and names == layout.preamble[-1]:
        raise InputError(
            f"{name} has {len(names)} names but {layout.width} values a row, as if commas marked both "
            "columns and decimals. Export it with semicolons or with decimal points."
        )


def _is_metadata(labels: Row, layout: Layout) -> bool:
    """A key and its numbers. Keysight's "x-axis,1,2" is a header, though: its numbers all differ."""
    values = labels[1:]
    numbered = all(value.isdecimal() for value in values) and len(set(values)) == len(values)
    return not numbered and all(layout.dialect.number(value) is not None for value in values)


def _counts_rows(layout: Layout) -> bool:
    first = [row[0] for row in layout.body[:3]]
    return all(cell.isdecimal() and len(cell) < 12 for cell in first) and all(
        int(after) == int(before) + 1 for before, after in pairwise(first)
    )


def _tidy(row: Row, layout: Layout) -> Row:
    row = [row[0].lstrip("#%/ "), *row[1:]] if row else row
    if layout.dialect.delimiter is None:
        row = re.findall(r"\S+(?: [(\[]\S*[)\]])?", " ".join(row)) if len(row) != layout.width else row
    return row


def _is_unit_row(cells: Row) -> bool:
    if re.match(r"\w.*[(\[_]", cells[0]):  # a name with its own unit, as in "Time (ms),Volts"
        return False
    stated = [cell for cell in cells[1:] or cells if not is_blank(cell)]
    if not stated:
        return seconds_per(cells[0]) is not None
    units = sum(map(is_unit, stated))
    bracketed = all(cell[0] in "([" for cell in stated)
    return bracketed or (2 * units > len(stated) and not {"B", "C"} & set(stated))


def _with_groups(names: Row, groups: Row) -> Row:
    """Join a two-row header, such as HV,,,LV,, over A,B,C,A,B,C."""
    if sum(map(bool, groups)) < 2:
        return names
    joined, group = [], ""
    for at, label in enumerate(names):
        group = _cell(groups, at) or group
        joined.append(f"{group} {label}".strip())
    return joined


def _unit_in_name(label: str) -> str:
    if match := re.search(r"[(\[]([^()\[\]]+)[)\]]$", label):
        # SPICE writes I(V1) and V(a), and people write I(A) for a phase.
        return match[1].strip() if is_unit(match[1]) and not re.match(r"[VvUu]\(", label) else ""
    if (match := re.search(r"\sin (\S+)$", label)) and is_unit(match[1]):
        return match[1]
    if match := re.fullmatch(r"CH\d+ ?(m?[VA])", label):
        return match[1]
    if len(label) > 2 and (volts_per(label) or amperes_per(label)):
        return label
    words = re.split(r"[\s_/,-]+", label)
    # In "IA MV" and "IA 110 kV", the last word names the side.
    rated = (
        len(words) > 2
        and words[-2][-1:].isdigit()
        and volts_per(words[-1])
        and re.match(r"(?i)i|curr", label)
    )
    if len(words) > 1 and is_unit(words[-1]) and words[-1] != "MV" and not rated:
        # A lone A or V may be a phase, as in HV_A or I_V.
        lone = len(words[-1]) == 1
        if not lone or (volts_per(words[-1]) and not re.fullmatch(r"(?i)(i\d?|hv|lv|[\s_-])*", label[:-2])):
            return words[-1]
    return ""


def _side_note(layout: Layout, at: int, key: str) -> str:
    """Tektronix writes "key,value,unit,time,volts" for each channel, with the notes beside the samples."""
    if at >= 4 and at - 4 not in layout.columns:
        for row in layout.body[:_SIDE_ROWS]:
            if _cell(row, at - 4).lower() == key:
                return _cell(row, at - 3)
    return ""


def _vertical_unit(layout: Layout, at: int) -> str:
    for row in layout.preamble:
        if re.fullmatch(r"(?i)(vertical|y)[ _]?units?(_label)?:?", _cell(row, 0)):
            unit = (_cell(row, at) or _cell(row, 1)).rpartition(":")[2]
            return unit if volts_per(unit) or amperes_per(unit) else ""
        stated = re.fullmatch(r"(?i)[#%/ ]*units?[\s:=]+(.+)", " ".join(row).strip())
        if stated and amperes_per(stated[1]) and at > layout.columns[0]:
            return stated[1]
    return _side_note(layout, at, "vertical units")


def stated_multipliers(layout: Layout) -> list[str]:
    """Those other than one."""
    lines = ("\t".join(row) for row in layout.preamble)
    cells = (
        cell for line in lines if (key := _MULTIPLIER_KEY.match(line)) for cell in line[key.end() :].split()
    )
    return [cell for cell in cells if abs((layout.dialect.number(cell) or 1) - 1) > 0]


def stated_time_unit(layout: Layout) -> str:
    for row in layout.preamble:
        if match := re.fullmatch(r"(?i)(?:horizontal|time|x)[ _]?units?[\s:=]+(\w+)\s*", " ".join(row)):
            return match[1]
    return ""


def stated_interval_s(layout: Layout) -> float | None:
    """The sampling interval, from a "key, value" line or from Rigol's Increment column."""
    lines = ["\t".join(row).lower() for row in layout.preamble]
    for names, values in pairwise([line.split("\t") for line in lines]):
        if "increment" in names[1:]:
            lines.insert(0, "increment\t" + _cell(values, names.index("increment")))
    for line in lines:
        for key in (_INTERVAL, _RATE):
            match = re.search(rf"\b{key}{_VALUE}", line)
            if not match or _may_be_grouped(match[2]):
                continue
            value, unit = float(match[2].replace(",", ".")), match[1] or match[3]
            if key == _INTERVAL:
                interval_s = value * (seconds_per(unit or "s") or 0)
            else:
                per = re.fullmatch(r"([kmg]?)(?:hz|sa?/s|sps|samples/s)?", unit)
                interval_s = 1 / (value * _RATE_UNITS[per[1]]) if per and value else 0
            if 1e-15 < interval_s < 1e6:
                return interval_s
    return None


def _may_be_grouped(number: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2},\d{3}", number))
