"""Digests of the files that rocopa wrote, by which it tells them from a user's.

A mark inside a file could not do that: a table has no place for one, and a mark outlives a user's edits.
The ledger is only a cache. Without it, every earlier file counts as the user's, and is kept.
"""

import contextlib
import hashlib
import os
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

import platformdirs

_MOST_ENTRIES = 500_000  # the largest batch writes 300,000 files


@contextlib.contextmanager
def _opened() -> Iterator[sqlite3.Connection]:
    folder = Path(os.environ.get("ROCOPA_CACHE") or platformdirs.user_cache_path("rocopa", appauthor=False))
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.closing(sqlite3.connect(folder / "written-1.sqlite")) as ledger, ledger:
        ledger.execute("PRAGMA synchronous = OFF")
        ledger.execute("CREATE TABLE IF NOT EXISTS written (digest BLOB UNIQUE)")
        yield ledger


def enter(contents: Iterable[bytes]) -> None:
    with contextlib.suppress(OSError, sqlite3.Error), _opened() as ledger:
        digests = [(hashlib.sha256(data).digest(),) for data in contents]
        ledger.executemany("REPLACE INTO written VALUES (?)", digests)
        ledger.execute("DELETE FROM written WHERE rowid <= last_insert_rowid() - ?", (_MOST_ENTRIES,))


def may_replace(path: Path, data: bytes) -> bool:
    """Whether the file is as rocopa wrote it, or already holds this data."""
    with contextlib.suppress(OSError, sqlite3.Error):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").digest()
        if digest == hashlib.sha256(data).digest():
            return True
        with _opened() as ledger:
            return bool(ledger.execute("SELECT 1 FROM written WHERE digest = ?", (digest,)).fetchone())
    return False
