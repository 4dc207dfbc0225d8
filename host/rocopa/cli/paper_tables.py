import argparse
import itertools

from fixedpoint_ref.protection import PUBLISHED_WINDOWS
from rocopa.cli import options
from rocopa.cli.output import print_json, print_table
from rocopa.studies.paper_tables import rerun

add_arguments = options.add_json

_COLUMNS = {
    "number": "no.",
    "scenario": "scenario",
    "time_ms": "at ms",
    "printed_sf_hz": "printed SF",
    **{f"{name}_window_sf_hz": f"ours, {start}-{end}" for name, (start, end, _) in PUBLISHED_WINDOWS.items()},
    "printed_second_percent": "printed 2nd %",
    "second_percent": "ours",
    "printed_harmonic_ms": "printed 2nd-harmonic ms",
    "harmonic_ms": "ours",
}


def run(arguments: argparse.Namespace) -> int:
    rows = rerun()
    if arguments.json:
        for row in rows:
            print_json(row)
        return 0
    print("Samet et al. (2022) beside our simulator. SF is in Hz; a dash is no detection, or no trip.")
    for table, group in itertools.groupby(rows, lambda row: row["table"]):
        members = list(group)
        keys = [key for key in _COLUMNS if key in members[0]]
        print(f"\nTable {table}")
        print_table(
            [_COLUMNS[key] for key in keys],
            [["-" if row[key] is None else row[key] for key in keys] for row in members],
            left=2,
        )
        for name, (start, end, threshold_hz) in PUBLISHED_WINDOWS.items():
            tripped = [
                (sf := row[f"{name}_window_sf_hz"]) is not None and sf < threshold_hz for row in members
            ]
            right = sum(trip == row["is_fault"] for trip, row in zip(tripped, members, strict=True))
            print(f"Window {start}-{end} at {threshold_hz:g} Hz decides {right} of {len(members)} rightly.")
    return 0
