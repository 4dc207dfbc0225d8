"""Options of the commands that run or fit methods."""

import argparse
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from rocopa.cli import options
from rocopa.cli.output import progress_bar
from rocopa.cli.recording_options import add_recording_options, read_options
from rocopa.methods import METHODS, NAMES_IN_WORDS, find_method, fitted
from rocopa.studies import labelled


def add_methods(parser: argparse.ArgumentParser, default: list[str]) -> None:
    parser.add_argument(
        "--methods",
        "--method",
        type=options.names,
        default=default,
        metavar="A,B",
        help=f"all, a .py file, or any of {NAMES_IN_WORDS} (default: {', '.join(default)})",
    )
    parser.add_argument(
        "--fitted",
        metavar="F",
        help='a file from "rocopa fit", in place of the values that come with the package',
    )


def read_methods(arguments: argparse.Namespace, leave_out: Sequence[str] = ()) -> list[str]:
    """`leave_out` is not part of "all"."""
    every = [name for name in METHODS if name not in leave_out]
    methods = list(
        dict.fromkeys(name for word in arguments.methods for name in (every if word == "all" else [word]))
    )
    for name in methods:
        find_method(name)
    if arguments.fitted:
        os.environ[fitted.VARIABLE] = arguments.fitted
        fitted.fitted("mhst")  # a bad file is refused before any work
    return methods


def add_labelled(parser: argparse.ArgumentParser, cases: int) -> None:
    parser.add_argument(
        "index",
        nargs="?",
        type=Path,
        metavar="INDEX",
        help="a CSV that lists your recordings, with the columns file, should_trip and optionally settings"
        " (default: simulate events)",
    )
    options.add_settings(parser, default="four vector groups at 50 and 60 Hz")
    parser.add_argument(
        "--cases",
        type=options.whole_number(20, 100_000),
        default=cases,
        metavar="N",
        help="how many to simulate (default: %(default)s)",
    )
    options.add_seed(parser)
    options.add_json(parser)
    add_recording_options(parser)


def read_labelled(arguments: argparse.Namespace, events: Sequence[str]) -> Iterator[labelled.Labelled]:
    settings = options.read_settings(arguments) if arguments.settings else None
    if arguments.index:
        yield from labelled.recorded(arguments.index, settings, read_options(arguments))
        return
    with progress_bar(arguments.cases, "case") as bar:
        for part in labelled.simulated(events, arguments.cases, arguments.seed, settings):
            yield part
            bar.update(len(part.classes))
