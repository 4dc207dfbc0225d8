import argparse
from dataclasses import asdict

from rocopa.cli import options
from rocopa.cli.output import print_json, progress_bar
from rocopa.conformance.comparison import conform
from rocopa.device.relay import connect
from rocopa.errors import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_port(parser)
    options.add_board(parser)
    options.add_seed(parser)
    parser.add_argument(
        "--frames",
        type=options.whole_number(1),
        default=30_000,
        metavar="N",
        help="compare at least N frames (default: %(default)s)",
    )
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    with connect(arguments.port, arguments.board) as relay, progress_bar(arguments.frames, "frame") as bar:
        result = conform(relay, arguments.frames, arguments.seed, bar.update)
    if arguments.json:
        print_json(
            {
                **asdict(result),
                "element_frames": dict(result.element_frames),
                "board": relay.board,
                "build": relay.build,
                "ran_on": relay.description,
            }
        )
    else:
        print(f"{relay.description}, build {relay.build}")
        print(
            f"{result.frames:,} frames in {result.runs} runs, {result.mismatches:,} differ from the reference"
        )
        print(
            "frames with each element raised: "
            + ", ".join(f"{name} {count:,}" for name, count in result.element_frames.items())
        )
        if result.first_mismatch:
            print(f"first mismatch, in {result.first_mismatch_in}: {result.first_mismatch}")
    if unraised := [name for name, count in result.element_frames.items() if not count]:
        warn(f"no test vector raised {', '.join(unraised)}, so that is unchecked. Try more --frames.")
    return 1 if result.mismatches else 0
