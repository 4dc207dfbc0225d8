import argparse

from rocopa.cli import operate
from rocopa.cli.output import print_json
from rocopa.settings_file import load_settings, settings_text, to_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="store these settings; with no file, print the stored ones"
    )
    parser.add_argument("--settings", metavar="F", help="the same as FILE")
    operate.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    path = arguments.file or arguments.settings
    settings = load_settings(path) if path else None
    with operate.open_relay(arguments) as relay:
        if settings:
            relay.write_settings(settings)
            operate.print_state(relay, f"Stored {path} on", arguments.json)
        elif arguments.json:
            print_json(to_table(relay.read_settings(), derived=True))
        else:
            print(settings_text(relay.read_settings()), end="")
    return 0
