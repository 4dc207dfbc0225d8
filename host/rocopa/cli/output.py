"""How commands print: results to standard output, everything else to standard error."""

import json
import sys
from collections.abc import Mapping, Sequence
from typing import Any


def printable(text: str) -> str:
    """Text from a user's file with its control characters spelt out, so it cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def print_json(fields: Mapping[str, object]) -> None:
    print(json.dumps(fields, allow_nan=False), flush=True)


def print_note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def print_warning(message: str) -> None:
    print_note(f"warning: {message}")


def print_error(message: str) -> None:
    print_note(f"error: {message}")


def describe_os_error(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]], left: int = 1) -> None:
    """Print aligned columns: the first `left` are text, the rest are numbers."""
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    for line in lines:
        cells = (c.ljust(widths[i]) if i < left else c.rjust(widths[i]) for i, c in enumerate(line))
        print("  ".join(cells).rstrip())


def progress_bar(total: int, unit: str) -> Any:
    """A bar on standard error, shown only on a terminal and only for work that lasts."""
    from tqdm import tqdm

    return tqdm(total=total, unit=unit, disable=None, leave=False, delay=1)
