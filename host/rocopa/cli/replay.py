import argparse
import contextlib
from pathlib import Path

from rocopa.cli import options
from rocopa.cli.files import Recordings, numbered, refuse_overwrite
from rocopa.cli.output import print_note, progress_bar
from rocopa.cli.recording_options import add_recording_options
from rocopa.cli.verdict import print_verdict
from rocopa.device.relay import connect
from rocopa.replays.run import in_batches, replay_batch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="COMTRADE (.cfg or .cff) or CSV")
    options.add_settings(parser, required=True)
    options.add_scheme(parser)
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="OUT",
        help="draw the result to a .png, .svg or .pdf; with several files, one each",
    )
    options.add_port(parser, reference=True)
    options.add_board(parser)
    options.add_json(parser)
    add_recording_options(parser)


def run(arguments: argparse.Namespace) -> int:
    settings = options.read_settings(arguments)
    recordings = Recordings(arguments, settings)
    if arguments.plot:
        from rocopa.figures import check_figure_path, save
        from rocopa.replays.figure import replay_figure

        check_figure_path(arguments.plot)
        refuse_overwrite([arguments.plot], [*recordings.names, arguments.settings])
    exact = True
    with (
        contextlib.nullcontext()
        if arguments.port == "reference"
        else connect(arguments.port, arguments.board) as relay
    ):
        for batch in ([record] for record in recordings) if relay else in_batches(recordings):
            names, records = zip(*batch, strict=True)
            with progress_bar(sum(record.shape[1] for record in records), "frame") as bar:
                results = replay_batch(records, settings, relay, bar.update)
            for name, result in zip(names, results, strict=True):
                print_verdict(
                    name, result, relay.description if relay else "the reference alone", arguments.json
                )
                exact &= result.bit_exact is not False
                if arguments.plot:
                    path = numbered(
                        arguments.plot, name, recordings.names.index(name) + 1, len(recordings.names)
                    )
                    save(replay_figure([(Path(name).name, result)]), path)
                    print_note(f"Plot: {path}")
    return recordings.exit_status or int(not exact)
