"""An SEL relay's compressed event report: rows of labels, each followed by its values, and a checksum on every line."""

import contextlib
import re
from datetime import datetime, timedelta
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from fixedpoint_ref.units import Flags
from rocopa.errors import InputError, warn
from rocopa.text import decode_text

from .limits import check_size
from .model import Channel, ReadOptions, Recording
from .rows import Dialect
from .timebase import time_from_rate
from .units import amperes_per, stated_primary

_DIALECT = Dialect(",")
_LEAST_RAW_SAMPLES_PER_CYCLE = 16
_NO_VALUE = -99999
_MOST_LINES = 1_000_000
_SECONDARY_MODELS = re.compile(r"FID=SEL-[35]87(?![EZ])")
_CHECKSUM = re.compile(r'(.*,)"([0-9A-F]{4})"')


def _header(rows: list[list[str]]) -> dict[str, float]:
    facts = {}
    for labels, values in pairwise(rows):
        for label, value in zip(labels, values, strict=False):
            if label[:1].isalpha() and (number := _DIALECT.number(value)) is not None:
                facts[label.upper().rstrip("_")] = number
    return facts


def _trigger_time(facts: dict[str, float]) -> datetime | None:
    with contextlib.suppress(KeyError, ValueError, OverflowError):
        year, month, day, hour, minute = (int(facts[key]) for key in ("YEAR", "MONTH", "DAY", "HOUR", "MIN"))
        return datetime(year, month, day, hour, minute) + timedelta(
            0, facts["SEC"], milliseconds=facts["MSEC"]
        )
    return None


def _is_primary(rows: list[list[str]]) -> bool:
    for labels, values in pairwise(rows):
        if stated := dict(zip(labels, values, strict=False)).get("PRIM_VAL"):
            return stated.upper() not in ("NO", "N")
    return not any(_SECONDARY_MODELS.match(cell) for row in rows for cell in row)


def _channel(label: str, cells: list[float | None], settings: str, primary: bool, path: Path) -> Channel:
    """The relay's settings, at the end of the file, give each winding's CT ratio."""
    parts = re.fullmatch(r"(.*?)\s*(?:\((.*)\))?", label)
    assert parts
    name, winding = parts[1], re.fullmatch(r"I[ABC](?:W(\d)|([STUWXY]))?", parts[1])
    ratio = winding and re.search(rf"\bCTR{winding[1] or winding[2] or ''}\s*:?=\s*(\d+\.?\d*)", settings)
    unit = parts[2] or "A" * bool(winding)
    turns = float(ratio[1]) or None if ratio else None
    values, is_current = np.array(cells, dtype=float), bool(amperes_per(unit))
    values[values == _NO_VALUE] = np.nan
    fault = (
        f"{path}: sample {cells.index(None) + 1} of {name} is not a number. Fetch the report again."
        if None in cells
        else ""
    )
    if (stated := stated_primary(unit)) is not None:
        primary = stated
    return Channel(
        name,
        unit,
        values,
        primary if is_current else None,
        ct_turns=turns,
        rms_scaled=is_current,
        fault=fault,
    )


def _digital(names: list[str], words: list[str]) -> list[tuple[str, Flags]]:
    """The first name is the highest bit. A row with no word keeps the last one's."""
    states, last = np.zeros((len(words), len(names)), dtype=bool), ""
    for row, word in zip(states, words, strict=True):
        last = word if re.fullmatch(r"[0-9A-Fa-f]+", word) else last
        bits = np.unpackbits(np.frombuffer(bytes.fromhex(last + "0" * (len(last) % 2)), np.uint8))[
            : len(names)
        ]
        row[: len(bits)] = bits
    return [(name, column) for name, column in zip(names, states.T, strict=True) if name != "*"]


def load_cev(path: Path, data: bytes, options: ReadOptions) -> Recording:
    text = re.sub("[\x02\x03]", "", decode_text(data, str(path), options.encoding))
    report, _, settings = text.partition('"SETTINGS"')
    lines = [match[0].strip() for match in islice(re.finditer(r"\S.*", report), _MOST_LINES)]
    if len(lines) == _MOST_LINES:
        raise InputError(
            f"{path} has over {_MOST_LINES:,} lines, which no SEL event has. Fetch the report again."
        )
    rows = [_DIALECT.split(line) for line in lines[:40]]
    at = next((at for at, row in enumerate(rows) if "TRIG" in row[1:]), None)
    facts = _header(rows[:at])
    if not facts.get("FREQ", 0) > 0:  # it is measured, and a dead line has none
        facts["FREQ"] = facts.get("NFREQ", 0)
    if at is None or not (0 < facts.get("FREQ", 0) < 1e3 and 0 < facts.get("SAM/CYC_A", 0) < 1e5):
        raise InputError(f'{path} is not an SEL compressed event: it lacks "FREQ", "SAM/CYC_A" or "TRIG".')
    if facts["SAM/CYC_A"] < _LEAST_RAW_SAMPLES_PER_CYCLE and not options.raw:
        raise InputError(
            f"{path} is a filtered event report of {facts['SAM/CYC_A']:g} samples a cycle, which cannot be judged. "
            "Fetch the raw report (CEV R) or COMTRADE, or give --raw if this is one."
        )
    labels, count, lines = rows[at], rows[at].index("TRIG"), lines[at + 1 :]
    check_size(str(path), len(lines), count)
    body = [_DIALECT.split(line) for line in lines]
    samples = [
        [_DIALECT.number(cell) for cell in row[:count]] if len(row) > count else [None] for row in body
    ]
    is_sample = [2 * row.count(None) < len(row) for row in samples]
    whole = [*is_sample, False].index(False)
    if any(is_sample[whole:]):
        raise InputError(
            f"{path}: sample {whole + 1} is not a row of {count} numbers. Fetch the report again."
        )
    if not whole:
        raise InputError(f"{path} holds no samples. Fetch the report again.")
    if whole < facts.get("NUM_OF_CYC", 0) * facts["SAM/CYC_A"] - facts["SAM/CYC_A"]:
        warn(
            f"{path} holds {whole} samples, fewer than its {facts['NUM_OF_CYC']:g} cycles. It may be cut short."
        )
    sums = filter(None, map(_CHECKSUM.fullmatch, lines[:whole]))
    if wrong := sum(sum(match[1].encode()) % 65536 != int(match[2], 16) for match in sums):
        warn(f"{path} has {wrong} row(s) with a wrong checksum, so it was damaged or edited.")

    time_s = time_from_rate(whole, options.rate_hz or facts["FREQ"] * facts["SAM/CYC_A"])
    marks = [row[count] for row in body[:whole]]
    # "*" marks the row of the largest current, and takes the trigger's place where they are one.
    trigger_s = next((float(time_s[marks.index(mark)]) for mark in ">*" if mark in marks), None)
    triggered, primary = _trigger_time(facts), _is_primary(rows[:at])
    words = ["".join(row[count + 1 : count + 2]) for row in body[:whole]]
    return Recording(
        path,
        "SEL compressed event",
        time_s,
        tuple(
            _channel(labels[n], [row[n] for row in samples[:whole]], settings, primary, path)
            for n in range(count)
        ),
        (path,),
        facts["FREQ"],
        trigger_s,
        triggered - timedelta(seconds=trigger_s) if triggered and trigger_s is not None else None,
        read_digital=partial(_digital, " ".join(labels[count + 1 : count + 2]).split(), words),
    )
