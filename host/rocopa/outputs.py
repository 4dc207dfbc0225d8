"""The one way in which files are written: whole or not at all, and never over a user's own."""

import contextlib
import errno
import itertools
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Literal

from rocopa import ledger
from rocopa.errors import InputError, warn
from rocopa.signals import signals_held


def write_files(
    contents: Mapping[Path, bytes | str],
    *,
    companions: Iterable[Path] = (),
    earlier: Literal["judge", "keep", "replace"] = "judge",
    replaceable: bool = True,
) -> list[Path]:
    """Replace these files together, and give the names under which earlier ones were kept.

    Those that are judged are kept, with their `companions`, unless rocopa wrote them all as `replaceable` and nobody
    has changed them since.
    """
    new = {path: _encoded(content) for path, content in contents.items()}
    for path in [path for path in new if _is_stream(path)]:
        with _naming(path):
            path.write_bytes(new.pop(path))
    judged = filter(os.path.isfile, new) if earlier == "judge" else ()
    foreign = [path for path in judged if not ledger.may_replace(path, new[path])]
    kept = _free_names([*new, *companions]) if foreign or earlier == "keep" else {}
    if not kept:  # otherwise a link is itself put aside, and what it leads to is left alone
        new = {_behind_link(path): data for path, data in new.items()}
    temporary = {path: _temporary_name(path) for path in new}
    with signals_held() as stopping, contextlib.ExitStack() as clean_up:
        for path, data in new.items():
            clean_up.callback(_remove, temporary[path])
            with _naming(path):
                _write_beside(path, temporary[path], data)
        if stopping:
            return []
        _swap(temporary, kept)
        if replaceable and earlier == "judge":
            ledger.enter(new.values())
        if foreign:
            warn(
                f"{foreign[0]} is not a file that rocopa can make again, so it is kept as "
                f"{' and '.join(map(str, kept.values()))}."
            )
    return list(kept.values())


def try_paths(paths: Iterable[Path]) -> None:
    """Before long work, whose result would be lost."""
    for path in itertools.filterfalse(_is_stream, map(_behind_link, paths)):
        trial = _temporary_name(path)
        with signals_held(), _naming(path):
            try:
                _write_beside(path, trial, b"\0")  # one byte finds a disk that is already full
            finally:
                _remove(trial)


def _encoded(content: bytes | str) -> bytes:
    return content if isinstance(content, bytes) else content.encode(errors="backslashreplace")


def _behind_link(path: Path) -> Path:
    return Path(os.path.realpath(path)) if os.path.islink(path) and not _is_stream(path) else path


def _is_stream(path: Path) -> bool:
    """A device or a pipe, which a rename would remove."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _temporary_name(path: Path) -> Path:
    return path.parent / f".rocopa-{secrets.token_hex(6)}.tmp"


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from None


def _write_beside(path: Path, temporary: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise OSError(errno.ENOTDIR, f"{path.parent} is not a folder") from None
    # A rename would pass over a read-only mark, and would find a bad name or a file in use too late.
    with contextlib.suppress(FileNotFoundError):
        path.open("r+b").close()
    if os.name == "nt" and set(path.name) & set('<>:"|?*'):
        raise OSError(errno.EINVAL, 'Windows allows none of <>:"|?* in a name')
    with temporary.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    with contextlib.suppress(OSError):  # it may be new, or on a drive that has no modes
        shutil.copymode(path, temporary)


def _free_names(paths: list[Path]) -> dict[Path, Path]:
    """Under the first number that is free for all, so that files which belong together still do."""
    present: list[Path] = []
    for path in filter(os.path.isfile, paths):
        if not any(path.name.lower() == other.name.lower() and path.samefile(other) for other in present):
            present.append(path)
    for number in itertools.count(1):
        if not any(os.path.lexists(_numbered(path, number)) for path in paths):
            break
    return {path: _numbered(path, number) for path in present}


def _numbered(path: Path, number: int) -> Path:
    return path.with_stem(f"{path.stem}-{number}")


def _swap(temporary: dict[Path, Path], kept: dict[Path, Path]) -> None:
    """The first file leaves first and arrives last, so that not even a power cut pairs an old file with a new one."""
    aside = kept or {
        path: _temporary_name(path) for path in temporary if len(temporary) > 1 and path.exists()
    }
    moves = [(path, path, name) for path, name in aside.items()]
    moves += [(path, name, path) for path, name in reversed(temporary.items())]
    with contextlib.ExitStack() as undo:
        for path, source, target in moves:
            with _naming(path):
                os.replace(source, target)
            undo.callback(os.replace, target, source)
        undo.pop_all()
    for name in () if kept else aside.values():
        _remove(name)
