"""The configuration part of COMTRADE (IEEE C37.111: 1991, 1999 and 2013)."""

import contextlib
import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from rocopa.errors import InputError, warn

from .limits import check_size
from .units import is_unit, stated_primary

DATA_TYPES = ("ASCII", "BINARY", "BINARY32", "FLOAT32")
_DATE = re.compile(r"(\d{1,4})[/.-](\d\d?)[/.-](\d{1,4})[, T]+(\d\d?):(\d\d?):(\d\d?(?:\.\d+)?)")


@dataclass(frozen=True)
class AnalogLine:
    name: str
    phase: str
    circuit: str
    unit: str
    gain: float
    offset: float
    skew_s: float
    raw_range: tuple[float, float]
    ct_turns: float | None
    primary: bool | None
    fault: str


@dataclass(frozen=True)
class Config:
    revision: str
    analog: tuple[AnalogLine, ...]
    digital: tuple[str, ...]  # their names
    frequency_hz: float | None
    rates: tuple[tuple[float, int], ...]  # hertz and last sample number; empty where stamps give the time
    samples: int
    data_type: str
    stamp_s: float
    title: str
    started: datetime | None
    trigger_s: float | None

    @property
    def digital_count(self) -> int:
        return len(self.digital)


def _number(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def parse_config(text: str, name: str) -> Config:
    lines = [
        (number, [field.strip(' \t"\x1a') for field in line.split(",")])
        for number, line in enumerate(text.split("\n"), 1)
    ]
    counts_at, analog_count, digital_count = _find_counts(lines, name)
    check_size(name, 0, analog_count + digital_count, "declares")
    year = _filled(lines[counts_at - 1][1])[-1] if counts_at else ""
    rest = [(number, fields) for number, fields in lines[counts_at + 1 :] if any(fields)]

    # The lines themselves are counted, since the totals are often wrong.
    listed = next((at for at, (_, fields) in enumerate(rest) if not _is_channel(fields)), len(rest))
    listed_analog = next((at for at in range(listed) if len(_filled(rest[at][1])) < 6), listed)
    if analog_count < listed_analog and _number(rest[analog_count][1][5]) is None:
        listed_analog = analog_count  # a digital name with commas in it
    frequency_hz, rates, samples, data_type, stamp_s = _parse_tail(rest[listed:], name)
    if (listed_analog, listed - listed_analog) != (analog_count, digital_count):
        warn(
            f"{name} declares {analog_count} analog and {digital_count} digital channels but lists "
            f"{listed_analog} and {listed - listed_analog}. The listed ones are used."
        )
    check_size(name, samples, listed_analog, "declares")
    revision = year if re.fullmatch(r"(19|20)\d\d", year) else "1991"
    started, trigger_s = _parse_dates([",".join(fields) for _, fields in rest[listed:]], revision)
    return Config(
        revision=revision,
        analog=tuple(
            _parse_analog(fields, f"{name} line {number}") for number, fields in rest[:listed_analog]
        ),
        digital=tuple(fields[1] or f"digital {fields[0]}" for _, fields in rest[listed_analog:listed]),
        frequency_hz=frequency_hz,
        rates=rates,
        samples=samples,
        data_type=data_type,
        stamp_s=stamp_s,
        title=", ".join(filter(None, lines[counts_at - 1][1][:2])) if counts_at else "",
        started=started,
        trigger_s=trigger_s,
    )


def _parse_dates(lines: list[str], revision: str) -> tuple[datetime | None, float | None]:
    """The first sample's date, and the seconds to the trigger. Those need only the time of day, in any calendar."""
    found = [match for line in lines if (match := _DATE.match(line))]
    if len(found) != 2:
        return None, None
    first_s, trigger_s = (3600 * int(match[4]) + 60 * int(match[5]) + float(match[6]) for match in found)
    day, month, year = map(int, found[0].group(1, 2, 3))
    if day > 31:
        day, year = year, day
    elif month > 12 or (revision == "1991" and day <= 12):
        day, month = month, day
    started = None
    with contextlib.suppress(ValueError, OverflowError):
        started = datetime(year + (year < 100) * (2000 if year < 70 else 1900), month, day) + timedelta(
            0, first_s
        )
    return started, round((trigger_s - first_s + 43200) % 86400 - 43200, 9)


def _find_counts(lines: list[tuple[int, list[str]]], name: str) -> tuple[int, int, int]:
    for at, (_, fields) in enumerate(lines[:10]):
        line = ",".join(fields).replace(" ", "").upper()
        match = re.fullmatch(r"\d*,(?:(\d{1,18})A,?)?(?:(\d{1,18})D)?,*", line)
        if match and any(match.groups()):
            return at, int(match[1] or 0), int(match[2] or 0)
    raise InputError(
        f'{name} is not a COMTRADE configuration: its second line should count the channels, as in "8,6A,2D".'
    )


def _filled(fields: list[str]) -> list[str]:
    """Without the empty fields that a spreadsheet adds to a line."""
    return ",".join(fields).rstrip(",").split(",")


def _is_channel(fields: list[str]) -> bool:
    filled = _filled(fields)
    if len(filled) == 2:
        return filled[0].isdecimal() and _number(filled[1]) is None
    return len(filled) > 2 or 3 <= len(fields) <= 5


def _parse_analog(fields: list[str], where: str) -> AnalogLine:
    fields = fields[: max(len(_filled(fields)), 13)]
    # Commas in the name push the gain to the right; the unit just before it is never a number.
    extra = next((at for at, field in enumerate(fields[5:]) if _number(field) is not None), 0)
    if len(fields) - extra not in (10, 13):
        extra = 0
    if len(fields) - extra > 13 and fields[12].upper() not in ("P", "S"):
        raise InputError(f"{where} has {len(fields)} fields, not 13. Write its numbers with decimal points.")
    label = ",".join(fields[1 : 2 + extra])
    padded = fields[2 + extra :] + [""] * 11
    phase, circuit, unit, gain_text, offset_text, skew, low, high, primary, secondary, flag = padded[:11]
    flag_misplaced = any(field.upper() in ("P", "S") for field in padded[4:10])
    if flag_misplaced or (
        _number(unit) is not None and not unit.isdecimal() and (is_unit(circuit) or is_unit(phase))
    ):
        raise InputError(
            f"{where} has {len(fields)} fields, not 10 or 13, so its numbers are out of place. "
            "Write each analog line as "
            "number,name,phase,circuit,unit,a,b,skew,min,max,primary,secondary,P or S, keeping the empty fields."
        )
    gain, offset = _number(gain_text), _number(offset_text or "0")
    fault = ""
    if gain is None or offset is None:
        gain = offset = math.nan
        fault = (
            f"{where}: the multiplier {gain_text!r} and offset {offset_text!r} of channel {label!r} "
            "must be numbers. Correct that line."
        )
    ratio = _number(primary), _number(secondary)
    turns = ratio[0] / ratio[1] if ratio[0] and ratio[1] else None
    is_primary = {"P": True, "S": False}.get(flag[:1].upper())
    if is_primary is None or (turns in (None, 1) and stated_primary(unit) is not None):
        is_primary = stated_primary(unit)  # with no ratio the flag says nothing: PSCAD writes kA, 1:1 and S
    return AnalogLine(
        name=label or f"channel {fields[0]}",
        phase=phase,
        circuit=circuit,
        unit=unit,
        gain=gain,
        offset=offset,
        skew_s=(_number(skew) or 0.0) * 1e-6,
        raw_range=(_number(low) or 0.0, _number(high) or 0.0),
        ct_turns=turns,
        primary=is_primary,
        fault=fault,
    )


def _parse_tail(
    lines: list[tuple[int, list[str]]], name: str
) -> tuple[float | None, tuple[tuple[float, int], ...], int, str, float]:
    """The lines after the channels, told apart by their shape, since any of them may be blank or absent."""
    words = [fields[0].upper().replace(" ", "") for _, fields in lines]
    type_at = next((at for at, word in enumerate(words) if word in DATA_TYPES), None)
    if type_at is None:
        raise InputError(
            f"{name} names no data file type ({', '.join(DATA_TYPES)}). It may be cut short: copy it again."
        )
    singles: list[float] = []
    rates: list[tuple[float, int]] = []
    stamp_s = 1e-6
    for number, fields in lines[:type_at]:
        line = ",".join(_filled(fields))
        values = [_number(field) for field in line.lower().removesuffix("hz").split(",")]
        if re.search(r"[:/]|\d[.-]\d+[.-]\d", line):
            # The digits of the dates set the unit of the time stamps.
            if re.search(r":\d+\.\d{7}", line):
                stamp_s = 1e-9
        elif len(values) == 1 and values[0] is not None and not rates:
            singles.append(values[0])
        elif len(values) == 2 and values[1] is not None and (values[0] is not None or not fields[0]):
            rates.append((values[0] or 0.0, int(values[1])))
        elif not rates or len(rates) < (singles[-1] if singles else 0):
            raise InputError(
                f"{name} line {number}: {line[:40]!r} should be the line frequency, the number of rates "
                'or "rate,last sample". Correct that line.'
            )
    samples = max((last for _, last in rates), default=0)
    multiplier = _number(lines[type_at + 1][1][0]) if type_at + 1 < len(lines) else None
    is_frequency = singles and singles[0] >= 10 and (len(singles) > 1 or singles[0] != len(rates))
    if not all(rate > 0 for rate, last in rates if last):
        rates = []
    return (
        singles[0] if is_frequency else None,
        tuple((rate, last) for rate, last in rates if rate > 0),
        samples,
        words[type_at],
        stamp_s * (multiplier if multiplier and multiplier > 0 else 1.0),
    )
