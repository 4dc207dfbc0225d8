import argparse
import itertools
from pathlib import Path

import numpy as np

from fixedpoint_ref.units import FRAME_S
from rocopa.cli import operate, options
from rocopa.cli.output import print_error, print_json, printable
from rocopa.device.link import Refused
from rocopa.device.relay import Relay
from rocopa.device.stored import DisturbanceRecord, element_names, phase_names
from rocopa.errors import InputError
from rocopa.recordings import write_recording
from rocopa.settings_file import settings_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "numbers",
        nargs="*",
        type=options.whole_number(1, 2**31),
        metavar="N",
        help="which records (default: all)",
    )
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        metavar="FOLDER",
        help="download them here as COMTRADE, each with its settings",
    )
    parser.add_argument(
        "--trigger", action="store_true", help="first take a record now; protection pauses while it is saved"
    )
    operate.add_arguments(parser)


def _write(record: DisturbanceRecord, folder: Path) -> Path:
    """Under a name that replaces no earlier download."""
    folder.mkdir(parents=True, exist_ok=True)
    stems = (f"record-{record.number}" + (f"-{copy}" if copy > 1 else "") for copy in itertools.count(1))
    path = folder / f"{next(stem for stem in stems if not any(folder.glob(f'{stem}.*')))}.cfg"
    tripped = np.arange(record.codes.shape[1]) >= record.trigger_frame
    digital = {"TRIP": tripped & bool(record.elements)} | dict.fromkeys(record.elements, tripped)
    write_recording(
        path,
        record.currents_a,
        record.settings,
        digital=digital,
        trigger_s=record.trigger_frame * FRAME_S,
        title=f"rocopa record {record.number}",
    )
    path.with_suffix(".toml").write_text(settings_text(record.settings), encoding="utf-8")
    return path


def _report(relay: Relay, number: int, arguments: argparse.Namespace) -> None:
    fields = relay.record_fields(number)
    elements, phases = element_names(fields["elements"]), phase_names(fields["phases"])
    before_s, after_s = (
        fields["trigger_frame"] * FRAME_S,
        (fields["frames"] - fields["trigger_frame"]) * FRAME_S,
    )
    path = str(_write(relay.read_record(number), arguments.out)) if arguments.out else None
    if arguments.json:
        times = {
            "uptime_s": fields["uptime_ms"] / 1000,
            "before_s": round(before_s, 6),
            "after_s": round(after_s, 6),
        }
        print_json(
            {
                "record": number,
                "boot": fields["boot"],
                **times,
                "elements": elements,
                "phases": phases,
                "file": path,
            }
        )
        return
    cause = f"trip by {', '.join(elements)}, phase {phases}" if elements else "on request"
    when = f"boot {fields['boot']} at {fields['uptime_ms'] / 1000:.3f} s"
    when += f", {before_s * 1000:.0f} ms before and {after_s * 1000:.0f} ms after"
    print(printable(f"record {number}: {cause}; {when}" + (f" -> {path}" if path else "")))


def run(arguments: argparse.Namespace) -> int:
    exit_status = 0
    with operate.open_relay(arguments) as relay:
        if arguments.trigger:
            relay.trigger()
        numbers = arguments.numbers or relay.record_numbers()
        if not numbers and not arguments.json:
            print("The board holds no records.")
        for number in numbers:
            try:
                _report(relay, number, arguments)
            except Refused as refusal:
                print_error(f"{refusal}.")
                exit_status = InputError.exit_status
    return exit_status
