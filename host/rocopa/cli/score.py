import argparse
import itertools
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from rocopa.cli import method_options, options
from rocopa.cli.files import refuse_overwrite
from rocopa.cli.output import print_json, print_note, print_table, progress_bar
from rocopa.device.relay import connect
from rocopa.errors import InputError
from rocopa.methods.secure import ABLATIONS
from rocopa.recordings import write_recording
from rocopa.settings_file import settings_text
from rocopa.simulator.catalogue import CLASSES, EVENTS, GROUPS, World, select_events, simulate_cases
from rocopa.simulator.catalogue.nameplates import NAMEPLATES
from rocopa.studies.campaign import Outcome, batches, plan, relay_settings, run_campaign
from rocopa.studies.table import Row, tabulate, tabulate_by_size


def _sizes(text: str) -> list[str]:
    names = options.names(text)
    for name in names:
        if name not in (*NAMEPLATES, "all"):
            raise argparse.ArgumentTypeError(f"{name!r} is not a size. Use {', '.join(NAMEPLATES)} or all")
    return [size for size in NAMEPLATES if size in names or "all" in names]


def _interposing_ct(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time constant and a current, as in 0.2,40")
    seconds, pu = text.split(",")
    return options.number(0.001, 1000)(seconds), options.number(1, 10000)(pu)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cases",
        type=options.whole_number(1, 1_000_000),
        default=400,
        metavar="N",
        help="how many (default: %(default)s); for thousands, add --port reference",
    )
    options.add_seed(parser)
    parser.add_argument(
        "--events",
        type=options.names,
        default=["standard"],
        metavar="A,B",
        help=f'events or classes ("rocopa simulate --list"), or {", ".join(GROUPS)} (default: standard)',
    )
    method_options.add_methods(parser, ["secure", "harmonic", "harmonic-cross"])
    parser.add_argument(
        "--ablate", action="store_true", help="also score the secure scheme without each of its parts"
    )
    options.add_settings(parser, default="four vector groups at 50 and 60 Hz")
    parser.add_argument(
        "--size",
        type=_sizes,
        default=[],
        metavar="A,B",
        help=f"take turns among typical nameplates of these sizes: {', '.join(NAMEPLATES)} or all",
    )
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
    options.add_port(parser, reference=True)
    parser.add_argument(
        "--workers", type=options.whole_number(1, 60), metavar="N", help="default: one for each core, up to 8"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="OUT", help="draw the scoreboard to a .png, .svg or .pdf"
    )
    parser.add_argument(
        "--write-wrong",
        type=Path,
        metavar="FOLDER",
        help="write each case that the first method got wrong, with its settings",
    )
    options.add_json(parser)


def _print_rows(title: str, rows: Sequence[Row]) -> None:
    def cells(row: Row) -> list[object]:
        faults = any(e.should_trip for e in EVENTS.values() if e.event_class == row.event_class)
        times = ("-" if value is None else value for value in (row.median_ms, row.p95_ms, row.worst_ms))
        name = f"  {row.event}" if row.event else CLASSES[row.event_class]
        return [name, row.cases, row.false_trips, *((row.missed, *times) if faults else [""] * 4)]

    print()
    print_table(
        (title, "cases", "false trips", "missed", "median ms", "95 % ms", "worst ms"),
        [cells(row) for row in rows],
    )
    held, left = (
        sum(getattr(row, name) for row in rows if not row.event) for name in ("held", "left_service")
    )
    if held or left:
        print(
            f"Trips that waited for an input in doubt: {held}. Cases in which the relay left service: {left}."
        )


def _write_wrong(outcomes: Sequence[Outcome], method: str, seed: int, levels: float, folder: Path) -> None:
    wrong = [outcome.case for outcome in outcomes if outcome.false_trip(method) or outcome.missed(method)]
    for batch in batches(wrong):
        settings = batch[0].settings
        cases = [case.draw(seed) for case in batch]
        for case_id, case, currents_a in zip(batch, cases, simulate_cases(cases, settings), strict=True):
            path = folder / f"{case.event}-seed{seed}-case{case_id.number}.cfg"
            write_recording(path, currents_a, settings, trigger_s=case.inception_s, title=path.stem)
            path.with_suffix(".toml").write_text(
                settings_text(relay_settings(settings, levels)), encoding="utf-8"
            )
    print_note(f"Wrote the {len(wrong)} cases that {method} got wrong to {folder}")


def run(arguments: argparse.Namespace) -> int:
    chosen = method_options.read_methods(arguments)
    methods = list(dict.fromkeys([*chosen, *(ABLATIONS if arguments.ablate else ())]))
    if arguments.size and arguments.settings:
        raise InputError("--size picks its own nameplates. Give either --size or --settings.")
    settings = options.read_settings(arguments) if arguments.settings else None
    if (
        arguments.weak_cts
        and settings
        and settings.plant.hv_ct_limit_factor
        and settings.plant.lv_ct_limit_factor
    ):
        raise InputError("--weak-cts has no CTs to draw: the settings give both limit factors.")
    world = World(weak_cts=arguments.weak_cts, interposing_ct=arguments.interposing_ct)
    cases = plan(select_events(arguments.events), arguments.cases, settings, arguments.size, world)
    if arguments.plot:
        from rocopa.figures import check_figure_path, save
        from rocopa.studies.score_figure import score_figure

        check_figure_path(arguments.plot)
        refuse_overwrite([arguments.plot], [arguments.settings])
    if arguments.write_wrong:
        arguments.write_wrong.mkdir(parents=True, exist_ok=True)
    ran_on = "the reference"
    if arguments.port != "reference":
        with connect(arguments.port) as relay:
            ran_on = relay.description

    outcomes: list[Outcome] = []
    with progress_bar(len(cases), "case") as bar:
        for batch in run_campaign(
            cases, arguments.seed, methods, arguments.port, arguments.workers, arguments.levels
        ):
            outcomes += batch
            bar.update(len(batch))

    if not arguments.json:
        print(
            f"{len(outcomes):,} simulated cases from seed {arguments.seed}. The firmware's schemes ran on {ran_on}."
        )
    for method in methods:
        rows = (tabulate_by_size if arguments.size else tabulate)(outcomes, method)
        if arguments.json:
            for row in rows:
                print_json({**asdict(row), "seed": arguments.seed, "ran_on": ran_on})
        else:
            shown = [row for row in rows if method == methods[0] or not row.event]
            for size, part in itertools.groupby(shown, lambda row: row.size):
                _print_rows(f"{method}, {size or 'all sizes'}" if arguments.size else method, list(part))
    if arguments.plot:
        save(score_figure(outcomes, chosen), arguments.plot)
        print_note(f"Plot: {arguments.plot}")
    if arguments.write_wrong:
        _write_wrong(outcomes, methods[0], arguments.seed, arguments.levels, arguments.write_wrong)
    return 0
