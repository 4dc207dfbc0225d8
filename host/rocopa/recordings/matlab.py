"""A MATLAB file: vectors, matrices and structures of them, with a time or a sampling rate."""

import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fixedpoint_ref.units import Floats
from rocopa.errors import InputError, warn
from rocopa.extras import require

from . import limits
from .csv_recording import rises
from .model import Channel, ReadOptions, Recording
from .timebase import time_from_rate, time_from_stamps, trigger_at_zero
from .units import amperes_per, seconds_per, stated_primary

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


def _read_hdf5(name: str, data: bytes) -> dict[str, Any]:
    require("h5py", "hdf5")
    import h5py

    items: dict[str, Any] = {}
    with h5py.File(io.BytesIO(data)) as file:
        file.visititems(items.__setitem__)
        arrays = {
            key.replace("/", "."): item
            for key, item in items.items()
            if isinstance(item, h5py.Dataset) and key[0] != "#" and item.attrs.get("MATLAB_class") != b"char"
        }
        if any(item.external or item.is_virtual for item in arrays.values()):
            raise InputError(f"{name} keeps its data in other files. Save it again with -v7.")
        limits.check_unpacked(name, sum(item.nbytes for item in arrays.values()))
        return {key: item[()] for key, item in arrays.items()}


def _read(name: str, data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        if data.startswith(b"MATLAB 7.3"):
            return _read_hdf5(name, data)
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
    """Every array of real numbers, by its dotted name. Simulink's signals carry a label."""
    if isinstance(value, dict):
        label = value.get("label")
        for key, item in value.items():
            labelled = key == "values" and isinstance(label, str) and label
            yield from _arrays(item, labelled or f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        for number, item in enumerate(value, 1):
            yield from _arrays(item, f"{name}{number}")
    elif (array := np.squeeze(value)).dtype.kind in "fiub" and array.size and array.ndim <= 2:
        yield name, array


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _columns(name: str, arrays: dict[str, Any]) -> dict[str, Floats]:
    """Those of the length that most values have, whether MATLAB holds them as rows or as columns."""
    weights: dict[int, int] = {}
    for array in arrays.values():
        weights[max(array.shape, default=0)] = weights.get(max(array.shape, default=0), 0) + array.size
    samples = max(weights, key=weights.__getitem__, default=0)
    if samples < 8:
        raise InputError(f"{name} holds no array of samples. {_OBJECTS}.")
    fitting = {key: array for key, array in arrays.items() if max(array.shape, default=0) == samples}
    limits.check_size(name, samples, weights[samples] // samples)
    if others := [
        key for key, array in arrays.items() if key not in fitting and max(array.shape, default=0) > 100
    ]:
        warn(
            f"{name}: {', '.join(others[:6])} have another length than the {samples} samples, and are left out."
        )
    columns: dict[str, Floats] = {}
    for key, array in fitting.items():
        rows = np.atleast_2d(array.T if len(array) == samples else array).astype(np.float64)
        columns |= {key if len(rows) == 1 else f"{key}_{n}": row for n, row in enumerate(rows, 1)}
    return columns


def _interval_s(arrays: dict[str, Any]) -> float | None:
    for key, array in arrays.items():
        if not array.ndim and 1e-12 < float(array) < 1e12:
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
    arrays = dict(_arrays(_read(name, data), ""))
    columns = _columns(name, arrays)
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
