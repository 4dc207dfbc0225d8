"""A MATLAB file: vectors, matrices and structures of them, with a time or a sampling rate."""

import io
import itertools
import re
import struct
import warnings
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fixedpoint_ref.units import Floats
from rocopa.errors import InputError, warn

from . import limits
from .csv_recording import rises
from .matlab_hdf5 import read_hdf5
from .model import Channel, ReadOptions, Recording
from .timebase import time_from_rate, time_from_stamps, trigger_at_zero
from .units import MULTIPLIER, amperes_per, seconds_per, stated_primary, warn_of_multiplier

_HEADER_BYTES, _COMPRESSED = 128, 15
_TIME_NAME = re.compile(r"(?i)(t|tout|time\w*?|zeit)(?:_?([mun]?s))?")
_RATE_NAME = re.compile(r"(?i)fs|f_s|rate|sampl\w*(rate|freq\w*)")
_STEP_NAME = re.compile(r"(?i)ts|dt|t_s|tinterval|sampl\w*(time|period|interval)")
_OBJECTS = (
    "MATLAB keeps a timeseries, a timetable or a Simulink output in a private form. Save plain arrays, as in "
    "t = x.Time; I = x.Data; save('event.mat', 't', 'I'), or use writetimetable"
)


def _check_unpacked(name: str, data: bytes) -> None:
    """Each variable of a version 7 file is compressed on its own."""
    order, at, size = "<" if data[126:128] == b"IM" else ">", _HEADER_BYTES, 0
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind == _COMPRESSED:
            size += len(
                zlib.decompressobj().decompress(
                    data[at + 8 : at + 8 + length], limits.MAX_FILE_BYTES - size + 1
                )
            )
            limits.check_unpacked(name, size)
        at += 8 + length


def _read(name: str, data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        if data.startswith(b"MATLAB 7.3"):
            return read_hdf5(name, data)
        if data.startswith(b"MATLAB"):
            _check_unpacked(name, data)
        with warnings.catch_warnings(action="ignore"):
            return {
                key: value
                for key, value in loadmat(io.BytesIO(data), simplify_cells=True).items()
                if key[:2] != "__"
            }
    except InputError:
        raise
    except Exception as error:  # a damaged file raises whatever its parser does
        raise InputError(f"{name} is not a readable MATLAB file ({error}). Save it again with -v7.") from None


def _arrays(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Every array of numbers, by its dotted name. Simulink's signals carry a label."""
    if isinstance(value, dict):
        label = value.get("label")
        for key, item in value.items():
            labelled = key == "values" and isinstance(label, str) and label
            yield from _arrays(item, labelled or f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        for number, item in enumerate(value, 1):
            yield from _arrays(item, f"{name}{number}")
    elif (array := np.squeeze(value)).dtype.kind in "fiubc" and array.size:
        yield name, array.real if array.dtype.kind == "c" and not array.imag.any() else array


def _distinct(named: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A name that repeats gets a number."""
    result: dict[str, Any] = {}
    for name, value in named:
        names = (f"{name} ({copy})" if copy > 1 else name for copy in itertools.count(1))
        result[next(free for free in names if free not in result)] = value
    return result


def _is_real(array: Any) -> bool:
    return array.dtype.kind != "c" and array.ndim <= 2


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _columns(name: str, arrays: dict[str, Any]) -> dict[str, Floats]:
    """Those of the length that the time has, or else most values, whether MATLAB holds them as rows or as columns."""
    weights: dict[int, int] = {}
    for array in filter(_is_real, arrays.values()):
        weights[max(array.shape, default=0)] = weights.get(max(array.shape, default=0), 0) + array.size
    timed = {
        array.size for key, array in arrays.items() if array.ndim == 1 and _TIME_NAME.fullmatch(_last(key))
    }
    samples = max(
        weights,
        key=lambda length: (length in timed and weights[length] > length >= 8, weights[length]),
        default=0,
    )
    if samples < 8:
        raise InputError(f"{name} holds no array of samples. {_OBJECTS}.")
    fitting = {
        key: array
        for key, array in arrays.items()
        if _is_real(array) and max(array.shape, default=0) == samples
    }
    limits.check_size(name, samples, weights[samples] // samples)
    if others := [
        key for key, array in arrays.items() if key not in fitting and max(array.shape, default=0) > 16
    ]:
        warn(
            f"{name}: {', '.join(others[:6])} are not real vectors or matrices of {samples} samples, and are left out."
        )
    columns: list[tuple[str, Floats]] = []
    for key, array in fitting.items():
        rows = np.atleast_2d(array.T if len(array) == samples else array).astype(np.float64)
        columns += [(key if len(rows) == 1 else f"{key}_{n}", row) for n, row in enumerate(rows, 1)]
    return _distinct(columns)


def _interval_s(arrays: dict[str, Any]) -> float | None:
    for key, array in arrays.items():
        if not array.ndim and _is_real(array) and 1e-12 < float(array) < 1e12:
            if _RATE_NAME.fullmatch(_last(key)):
                return 1 / float(array)
            if _STEP_NAME.fullmatch(_last(key)):
                return float(array)
    return None


def _channel(key: str, values: Floats) -> Channel:
    unit = next((word for word in key.split("_")[1:] if len(word) > 1 and amperes_per(word)), "")
    return Channel(key, unit, np.where(np.isfinite(values), values, np.nan), stated_primary(unit))


def load_matlab(path: Path, data: bytes, options: ReadOptions) -> Recording:
    name = str(path)
    arrays = _distinct(_arrays(_read(name, data), ""))
    columns = _columns(name, arrays)
    for key, array in arrays.items():
        stated = key not in columns and array.size <= 16 and re.fullmatch(MULTIPLIER, _last(key).lower())
        if stated and (array != 1).any() and not (options.gain or options.scale):
            warn_of_multiplier(name, f"{array[array != 1].flat[0]:g}")
    # "To File" writes the time as a matrix's first row.
    times = [
        key
        for key in columns
        if (_TIME_NAME.fullmatch(_last(key)) and np.ptp(columns[key])) or rises(columns[key])
    ]
    times = [key for key in times if np.mean(np.diff(columns[key]) >= 0) > 0.9]
    times.sort(key=lambda key: not _TIME_NAME.fullmatch(_last(key)))
    named = [key for key in times if _TIME_NAME.fullmatch(_last(key))]
    if any(not np.array_equal(columns[key], columns[named[0]]) for key in named):
        raise InputError(
            f"{name} has the times {', '.join(named)}, which differ. Save the channels on one time base."
        )
    channels = tuple(_channel(key, values) for key, values in columns.items() if key not in times)
    if not channels:
        raise InputError(f"{name} has no channel beside its time. {_OBJECTS}.")
    interval_s = 1 / options.rate_hz if options.rate_hz else None if named else _interval_s(arrays)
    if interval_s:
        return Recording(
            path, "MATLAB", time_from_rate(len(channels[0].values), 1 / interval_s), channels, (path,)
        )
    if not times:
        raise InputError(f"{name} has no time, such as t, and no rate, such as fs. Give --rate.")
    suffix = _TIME_NAME.fullmatch(_last(times[0]))
    unit_s, stamps = seconds_per(options.time_unit or (suffix and suffix[2]) or "s") or 1.0, columns[times[0]]
    time_s = time_from_stamps(stamps, unit_s, name)
    return Recording(path, "MATLAB", time_s, channels, (path,), trigger_s=trigger_at_zero(stamps, unit_s))
