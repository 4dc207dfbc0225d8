"""How much a recording may hold. The sizes keep a load under 2 GB of memory."""

from pathlib import Path

from rocopa.errors import InputError

MAX_FILE_BYTES = 256_000_000
MAX_SAMPLES = 10_000_000
MAX_VALUES = 50_000_000  # samples times analog channels
MAX_CHANNELS = 10_000
MAX_LINE_CHARACTERS = 1_000_000
MAX_REPLAY_S = 120.0
MIN_RATE_HZ = 400.0
MAX_BRIDGE_S = 0.002


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a .cfg, .cff or .csv file in it.")
        size = path.stat().st_size
        if size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                data = file.read(size or MAX_FILE_BYTES + 1)  # a pipe has no size
            size = len(data)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES // 10**6} MB. Export a shorter part.")
    if not size:
        raise InputError(f"{path} is empty. Export or copy it again.")
    return data


def check_unpacked(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} unpacks to over the limit of {MAX_FILE_BYTES // 10**6} MB. Export a shorter part."
        )


def check_size(name: str, samples: int, channels: int, verb: str = "holds") -> None:
    if channels > MAX_CHANNELS:
        raise InputError(f"{name} {verb} {channels:,} channels; the limit is {MAX_CHANNELS:,}. Export fewer.")
    limit = min(MAX_SAMPLES, MAX_VALUES // max(channels, 1))
    if samples > limit:
        raise InputError(
            f"{name} {verb} {samples:,} samples; the limit for {channels} channels is {limit:,}. "
            "Export a shorter part."
        )
