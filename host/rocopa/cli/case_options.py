"""Options that shape simulated cases. `score` and `simulate` share them, so that one can repeat the other's."""

import argparse

from rocopa.cli import options


def _interposing_ct(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time constant and a current, as in 0.2,40")
    seconds, pu = text.split(",")
    return options.number(0.001, 1000)(seconds), options.number(1, 10000)(pu)


def add_case_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--weak-cts", action="store_true", help="draw CTs from a limit factor of 8 up to the requirement"
    )
    parser.add_argument(
        "--interposing-ct",
        type=_interposing_ct,
        metavar="SECONDS,PU",
        help="draw interposing CTs with this L/R, which saturate at this multiple of rated current",
    )
    parser.add_argument(
        "--levels",
        type=options.number(0.5, 2),
        default=1.0,
        metavar="FACTOR",
        help="multiply the relay's current levels, to show its margin; the plant stays the same",
    )
