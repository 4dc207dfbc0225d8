"""Input and output files of the commands."""

import argparse
import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import Floats
from rocopa.cli.output import describe_os_error, print_error
from rocopa.cli.recording_options import read_options
from rocopa.errors import InputError, warn
from rocopa.recordings import load_recording, relay_currents
from rocopa.replays.wiring import wiring_advice


def expand(names: Iterable[str]) -> list[str]:
    """Windows shells leave wildcards to the program."""
    return [
        found
        for name in names
        for found in ([name] if os.path.exists(name) else sorted(glob.glob(name)) or [name])
    ]


def refuse_overwrite(outputs: Iterable[Path], inputs: Iterable[str | Path | None]) -> None:
    existing = [path for path in inputs if path and os.path.exists(path)]
    for output in outputs:
        if output.exists() and any(output.samefile(path) for path in existing):
            raise InputError(f"{output} is also an input. Choose another name for the output.")


def refuse_unwritable(outputs: Iterable[Path]) -> None:
    """Before long work, whose result would be lost."""
    for output in outputs:
        existed = output.exists()
        try:
            output.parent.mkdir(parents=True, exist_ok=True)
            output.open("a").close()
        except OSError as error:
            raise InputError(f"cannot write {output}: {error.strerror}.") from None
        if not existed:
            output.unlink()


def numbered(path: Path, name: str, position: int, count: int) -> Path:
    """The output for one of several inputs."""
    return path if count == 1 else path.with_stem(f"{path.stem}-{position}-{Path(name).stem}")


class Recordings:
    """The currents of each file that can be read. A bad file is reported, and does not stop the others."""

    def __init__(self, arguments: argparse.Namespace, settings: Settings) -> None:
        self.names = expand(arguments.files)
        self.exit_status = 0
        self._options = read_options(arguments)
        self._settings = settings

    def __iter__(self) -> Iterator[tuple[str, Floats]]:
        for name in self.names:
            try:
                currents_a = relay_currents(
                    load_recording(name, self._options), self._settings, self._options
                )
            except (InputError, OSError) as error:
                print_error(describe_os_error(error) if isinstance(error, OSError) else str(error))
                self.exit_status = InputError.exit_status
                continue
            if advice := wiring_advice(currents_a, self._settings):
                warn(f"{name}: {advice}")
            yield name, currents_a


def read_played(arguments: argparse.Namespace, settings: Settings) -> Floats | None:
    """The recording that --play names."""
    if not arguments.play:
        return None
    options = read_options(arguments)
    return relay_currents(load_recording(arguments.play, options), settings, options)
