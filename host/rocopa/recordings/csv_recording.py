"""A table from a spreadsheet, a simulator or an oscilloscope: tell its time from its channels."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fixedpoint_ref.units import Floats
from rocopa.errors import InputError, warn

from .csv_header import Column, describe_columns, stated_interval_s, stated_multipliers, stated_time_unit
from .csv_layout import Layout, find_layout
from .model import Channel, ReadOptions, Recording
from .naming import names_primary
from .rows import CLOCK, SECONDS_IN_CELL, Shape, decode_table, read_rows
from .timebase import time_from_rate, time_from_stamps, trigger_at_zero
from .units import amperes_per, seconds_per, stated_primary, volts_per, warn_of_multiplier
from .unread import several_runs

_TIME_NAME = re.compile(
    r"(?i)(?:(?:date|rel\w*|elapsed)?[ _&/]?time[ _]?(?:stamp)?|zeit|temps|tiempo|tempo|время|时间|t)"
    r"(?:[\s_/,(\[]*(?:in )?([^\W\d_]+)[)\]]?)?"
)
_FOREIGN_TIME_UNIT = re.compile(r"(?i)(?<![a-z:])(min\w*|h|hours?|days?|ps|cycles?|deg\w*|samples)(?![a-z:])")
_BROKEN_CELL = re.compile(
    r'"(?<=[,;\t]")[^"\n,;\t][^"\n]{0,999}\n[^"]{0,999}"(?=[,;\t\n])'
)  # a note of two lines
_INDEX_NAME = re.compile(
    r"(?i)|x|n|k|#|no\.?|nr\.?|id|idx|index|row|seq\w*|frame|unnamed.*|(sample|point)s?\b.*"
)


def load_csv(path: Path, data: bytes, options: ReadOptions, time_first: bool = False) -> Recording:
    """With `time_first`, the first column is the time and every other one is a channel."""
    name = str(path)
    text = decode_table(data, name, options.encoding)
    if '"' in text:
        text = _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    if text.count("\nStep Information:") > 1:
        raise several_runs(name)
    layout = find_layout(text, name, options.decimal)
    columns = describe_columns(layout, name)
    header = {tuple(row) for row in layout.preamble}
    places = [column.at for column in columns]
    shape = Shape(
        layout.dialect,
        places,
        len(places) - 1,
        layout.columns[-1] + 1,
        layout.width,
        layout.skip_lines,
        header,
    )
    table, faults = read_rows(text, name, shape)
    columns = [
        replace(column, fault=column.fault or fault) for column, fault in zip(columns, faults, strict=True)
    ]
    if not (options.gain or options.scale) and (factors := stated_multipliers(layout)):
        warn_of_multiplier(name, factors[0])
    if not table.size:
        raise InputError(f"{name} holds no samples. Export it again.")
    values = dict(zip(columns, table, strict=True))

    time = columns[0] if time_first else _find_time(values, layout, options)
    if time and time.fault:
        raise InputError(time.fault)
    counter = next((column for column in columns if column != time and _is_counter(column, values)), None)
    signals = [
        column
        for column in columns
        if column not in (time, counter) and not (time and _repeats_time(column, time, values, name))
    ]
    signals = columns[1:] if time_first else signals
    if not signals:
        raise InputError(f"{name} has no channel beside its time. Export it again with the currents.")
    channels = tuple(_channel(column, number, values[column]) for number, column in enumerate(signals, 1))
    trigger_s = None
    if time:
        time_s, trigger_s = _stamped_time(time, values[time], layout, name, options)
    else:
        time_s = _counted_time(values[counter] if counter else None, table.shape[1], layout, name, options)
    return Recording(path, "CSV", time_s, channels, (path,), trigger_s=trigger_s)


def _channel(column: Column, number: int, values: Floats) -> Channel:
    unit = "" if seconds_per(column.unit) else column.unit  # IA_sec is a secondary current, not a time
    primary = stated_primary(unit)
    return Channel(
        column.name or f"channel {number}",
        unit,
        values,
        True if primary is None and names_primary(column.name) else primary,
        circuit=column.comment,
        fault=column.fault,
    )


def _named_time(column: Column) -> bool:
    match = _TIME_NAME.fullmatch(column.name)
    if match and match[1] and len(column.name) - len(match[1]) == 1:  # "ts" is a time, "trip" is not
        return bool(seconds_per(match[1]))
    return bool(match or seconds_per(column.name) or seconds_per(column.unit))


def rises(values: Floats) -> bool:
    """True of a time, even with a few faults in it, and of no alternating current."""
    steps = np.diff(values[np.isfinite(values)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rises > 20 * falls and rises >= min(5, len(steps)))


def _is_counter(column: Column, values: dict[Column, Floats]) -> bool:
    steps = np.diff(values[column])
    if not len(steps) or _named_time(column):
        return False
    named = _INDEX_NAME.fullmatch(column.name) or column.unit.lower() == "sequence"
    return bool(np.mean(steps == 1) > 0.9 and (named or len(steps) > 10))


def _find_time(values: dict[Column, Floats], layout: Layout, options: ReadOptions) -> Column | None:
    named = [column for column in values if _named_time(column)]
    rising = [column for column in named if rises(values[column])]  # a column named T may be a phase
    if rising:
        return next((column for column in rising if not _is_clock(column, layout)), rising[0])
    for column in named:
        if column.name.lower().startswith("time") or (
            column.at == layout.columns[0] and _TIME_NAME.fullmatch(column.name)
        ):
            return column
    leading = [
        column for column in list(values)[:2] if not (amperes_per(column.unit) or volts_per(column.unit))
    ]
    for column in leading:
        if not rises(values[column]):
            break
        if not _is_counter(column, values):
            return column
    return leading[0] if options.time_unit and leading and rises(values[leading[0]]) else None


def _is_clock(column: Column, layout: Layout) -> bool:
    row = layout.body[0]
    return column.at < len(row) and bool(CLOCK.fullmatch(row[column.at]))


def _repeats_time(column: Column, time: Column, values: dict[Column, Floats], name: str) -> bool:
    """Some instruments write a time column for each channel."""
    if np.array_equal(values[column], values[time], equal_nan=True) and len(values[time]) > 1:
        return True
    if column.name == time.name and np.all(np.diff(values[column]) > 0) and len(values[time]) > 100:
        raise InputError(f"{name} has time columns that differ. Export the channels on one time base.")
    return _named_time(column) and rises(values[column])


def _stamped_time(
    column: Column, stamps: Floats, layout: Layout, name: str, options: ReadOptions
) -> tuple[Floats, float | None]:
    """The times, and the trigger's."""
    match = _TIME_NAME.fullmatch(column.name)
    spellings = (options.time_unit, column.unit, match and match[1], column.name, stated_time_unit(layout))
    unit_s = next(filter(None, (seconds_per(unit) for unit in spellings if unit)), 1.0)
    if any(SECONDS_IN_CELL.fullmatch(cell) for row in layout.body for cell in row[column.at : column.at + 1]):
        unit_s = 1.0
    elif _is_clock(column, layout):
        unit_s = 1.0
        stamps = stamps + 86400 * np.cumsum(np.diff(stamps, prepend=stamps[0]) < -86000)  # midnight
    if not options.rate_hz:
        if not options.time_unit and _FOREIGN_TIME_UNIT.search(f"{column.name} {column.unit}"):
            raise InputError(
                f"{name}: the time column {column.name!r} is not in s, ms, us or ns. Give --rate."
            )
        return time_from_stamps(stamps, unit_s, name), trigger_at_zero(stamps, unit_s)
    time_s = time_from_rate(len(stamps), options.rate_hz)
    span_s = (stamps[-1] - stamps[0]) * unit_s
    if span_s > 0 and abs(span_s - time_s[-1]) > 0.02 * span_s:
        warn(
            f"{name} lasts {span_s:.4g} s by its time column but {time_s[-1]:.4g} s by --rate, which is used."
        )
    return time_s, None


def _counted_time(
    counter: Floats | None, samples: int, layout: Layout, name: str, options: ReadOptions
) -> Floats:
    interval_s = 1 / options.rate_hz if options.rate_hz else stated_interval_s(layout)
    if interval_s is None:
        other_way = "" if counter is None else ", or --time-unit if its first column is a time"
        raise InputError(f"{name} has no time column. Give the samples per second with --rate{other_way}.")
    if counter is not None and np.all(np.diff(counter) > 0):
        return (counter - counter[0]) * interval_s
    return time_from_rate(samples, 1 / interval_s)
