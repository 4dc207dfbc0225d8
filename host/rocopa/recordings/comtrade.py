"""COMTRADE: find the configuration and the data, in two files or one, and give each sample its time."""

import re
from pathlib import Path

import numpy as np

from fixedpoint_ref.units import Floats
from rocopa.errors import InputError, warn
from rocopa.text import decode_text, marked_encoding

from .comtrade_config import Config, parse_config
from .comtrade_data import Data, parse_data
from .model import Channel, ReadOptions, Recording
from .timebase import time_from_rate, time_from_stamps

_SECTION = re.compile(rb"-{1,9} *file +type[: ]*(cfg|inf|hdr|dat)\b([^\r\n]*)(?:\r\n|\n|\r)", re.IGNORECASE)
_MAX_CONFIG_BYTES = 4_000_000


def load_pair(
    path: Path, config: tuple[Path, bytes], data: tuple[Path, bytes], options: ReadOptions
) -> Recording:
    parsed = _config(config[1], str(config[0]), options)
    return _recording(path, (config[0], data[0]), parsed, data[1], options)


def load_combined(path: Path, content: bytes, options: ReadOptions) -> Recording:
    if marked_encoding(content) not in (None, "utf-8"):
        content = decode_text(content, str(path)).encode()
    markers = []
    for marker in _SECTION.finditer(content):
        markers.append(marker)
        if marker[1].lower() == b"dat":
            break
    kinds = [marker[1].lower() for marker in markers]
    for kind in (b"cfg", b"dat"):
        if kind not in kinds:
            raise InputError(
                f'{path} has no "--- file type: {kind.decode().upper()} ---" section. Copy it again.'
            )
    at = kinds.index(b"cfg")
    config = _config(content[markers[at].end() : markers[at + 1].start()], str(path), options)
    data = content[markers[-1].end() :]
    size = re.search(rb": *(\d{1,12})", markers[-1][2])
    if config.data_type == "ASCII":
        data = b"\n" * content.count(b"\n", 0, markers[-1].end()) + data  # keeps line numbers true
    elif size and not data[int(size[1]) :].strip(b"\r\n\x1a"):
        data = data[: int(size[1])]
    return _recording(path, (path,), config, data, options)


def _config(content: bytes, name: str, options: ReadOptions) -> Config:
    if len(content) > _MAX_CONFIG_BYTES:
        raise InputError(
            f"{name} is too large for a COMTRADE configuration. Check that it is the right file."
        )
    return parse_config(decode_text(content, name, options.encoding), name)


def _recording(
    path: Path, files: tuple[Path, ...], config: Config, content: bytes, options: ReadOptions
) -> Recording:
    name = str(files[-1])
    data = parse_data(content, config, name)
    stored = len(data.numbers)
    if not stored:
        raise InputError(f"{name} holds no samples, though {config.samples} are declared. Copy it again.")
    if stored != config.samples:
        warn(
            f"{name} holds {stored} samples but {config.samples} are declared. The {stored} stored are used."
        )
    channels = tuple(
        Channel(
            line.name,
            line.unit,
            values,
            line.primary,
            line.phase,
            line.skew_s,
            line.ct_turns,
            line.circuit,
            fault=line.fault or fault,
        )
        for line, values, fault in zip(config.analog, data.analog, data.faults, strict=True)
    )
    time_s, trigger_s = _time(config, data, name, options), config.trigger_s
    return Recording(
        path=path,
        format=f"COMTRADE {config.revision} {config.data_type}",
        time_s=time_s,
        channels=channels,
        files=files,
        frequency_hz=config.frequency_hz,
        trigger_s=trigger_s if trigger_s is not None and 0 <= trigger_s <= time_s[-1] else None,
        started=config.started,
        title=config.title,
        read_digital=lambda: list(zip(config.digital, data.read_digital(), strict=False)),
    )


def _time(config: Config, data: Data, name: str, options: ReadOptions) -> Floats:
    if options.rate_hz:
        return time_from_rate(len(data.numbers), options.rate_hz)
    if not config.rates:
        return time_from_stamps(data.stamps, config.stamp_s, name)
    if not all(1e-6 < rate_hz < 1e12 for rate_hz, _ in config.rates):
        raise InputError(f"{name} has an impossible sampling rate in its configuration. Give --rate.")
    stamps_s = data.stamps * config.stamp_s
    time_s = _time_from_rates(config, _positions(data.numbers, config.samples), stamps_s)
    _compare_with_stamps(time_s, stamps_s, name)
    return time_s


def _positions(numbers: Floats, declared: int) -> Floats:
    """Each row's place in the record. Sample numbers count only where they show rows that were lost."""
    steps = np.diff(numbers)
    if len(numbers) < declared and (steps >= 1).all() and numbers[-1] - numbers[0] < declared:
        return numbers - numbers[0]
    return np.arange(len(numbers), dtype=np.float64)


def _time_from_rates(config: Config, positions: Floats, stamps_s: Floats) -> Floats:
    """Each sample follows the one before at the rate of its own segment."""
    time_s = np.empty(len(positions))
    first, end_s, old_step_s = 0, 0.0, 0.0
    for at, (rate_hz, last) in enumerate(config.rates):
        if at == len(config.rates) - 1:
            last = max(last, int(positions[-1]) + 1)
        if last <= first:
            continue
        start, stop = np.searchsorted(positions, (first, last))
        join_s = 1 / rate_hz if first else 0.0
        # Some recorders take one more step at the old rate, as their stamps show.
        if 0 < start < stop and abs(stamps_s[start] - stamps_s[start - 1] - old_step_s) < 0.02 * abs(
            join_s - old_step_s
        ):
            join_s = old_step_s
        time_s[start:stop] = end_s + join_s + (positions[start:stop] - first) / rate_hz
        end_s += join_s + (last - first - 1) / rate_hz
        first, old_step_s = last, 1 / rate_hz
    return time_s


def _compare_with_stamps(time_s: Floats, stamps_s: Floats, name: str) -> None:
    """The standard lets the rates rule, but stamps can show that they are wrong or hide a gap."""
    steps_s, stamp_steps_s = np.diff(time_s), np.diff(stamps_s)
    if not len(steps_s) or not np.isfinite(stamps_s).all() or np.median(stamp_steps_s) <= 0:
        return
    jumps = np.flatnonzero(stamp_steps_s > 10 * np.maximum(steps_s, np.median(stamp_steps_s)))
    ratio = (stamps_s[-1] - stamps_s[0]) / time_s[-1]
    if len(jumps):
        warn(
            f"{name} is joined from pieces: its time stamps show a gap of {stamp_steps_s[jumps[0]]:.4g} s "
            f"after sample {jumps[0] + 1}. Times follow the sampling rate, so a join can look like an event."
        )
    # Stamps that are out by a power of a thousand are only in another unit.
    elif (stamp_steps_s >= 0).all() and all(abs(ratio * unit - 1) > 0.02 for unit in (1e-3, 1, 1e3, 1e6)):
        warn(
            f"{name} lasts {time_s[-1]:.4g} s by its sampling rate but {ratio * time_s[-1]:.4g} s by its "
            "time stamps. The rate is used; give --rate if it is wrong."
        )
