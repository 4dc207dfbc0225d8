"""Input and output files of the commands."""

import argparse
import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import Floats
from rocopa.cli.output import describe_os_error, print_error
from rocopa.cli.recording_options import read_options
from rocopa.errors import InputError
from rocopa.outputs import try_paths
from rocopa.recordings import load_recording, relay_currents
from rocopa.replays.audit import Audited, audit


def expand(names: Iterable[str]) -> list[str]:
    """Windows shells leave wildcards to the program."""
    return [
        found
        for name in names
        for found in ([name] if os.path.exists(name) else sorted(glob.glob(name)) or [name])
    ]


def refuse_overwrite(outputs: Iterable[Path], inputs: Iterable[str | Path | None]) -> None:
    existing = [path for path in inputs if path and os.path.exists(path)]
    for output in filter(os.path.exists, outputs):
        if any(output.samefile(path) for path in existing):
            raise InputError(f"{output} is also an input. Choose another name for the output.")


def check_outputs(outputs: Sequence[Path], inputs: Iterable[str | Path | None] = ()) -> None:
    """Before long work."""
    refuse_overwrite(outputs, inputs)
    try_paths(outputs)


def check_report_path(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {path}: end its name with .html.")
    try_paths([path])


class Recordings:
    """Each file that can be read. A bad file is reported, and does not stop the others."""

    def __init__(self, arguments: argparse.Namespace, settings: Settings) -> None:
        self.names = expand(arguments.files)
        self.exit_status = 0
        self._options = read_options(arguments)
        self._settings = settings

    def __iter__(self) -> Iterator[tuple[str, Audited]]:
        for name in self.names:
            try:
                audited = audit(name, self._settings, self._options)
            except (InputError, OSError) as error:
                print_error(describe_os_error(error) if isinstance(error, OSError) else str(error))
                self.exit_status = InputError.exit_status
                continue
            yield name, audited

    def output_for(self, path: Path, name: str) -> Path:
        """With several inputs, each has its own."""
        numbered = path.with_stem(f"{path.stem}-{self.names.index(name) + 1}-{Path(name).stem}")
        return path if len(self.names) == 1 else numbered


def read_played(arguments: argparse.Namespace, settings: Settings) -> Floats | None:
    """The recording that --play names."""
    if not arguments.play:
        return None
    options = read_options(arguments)
    return relay_currents(load_recording(arguments.play, options), settings, options)
