import argparse
from pathlib import Path

from fixedpoint_ref.settings import Settings
from rocopa.cli.output import printable
from rocopa.errors import InputError
from rocopa.settings_file import settings_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("settings.toml"),
        metavar="FILE",
        help="default: %(default)s",
    )
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def run(arguments: argparse.Namespace) -> int:
    if arguments.file.exists() and not arguments.force:
        raise InputError(f"{arguments.file} exists. Choose another name, or replace it with --force.")
    arguments.file.write_text(settings_text(Settings()), encoding="utf-8")
    print(printable(f"Wrote {arguments.file}. Put your transformer's nameplate and CT ratios in it."))
    return 0
