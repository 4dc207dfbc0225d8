import argparse
from pathlib import Path

from rocopa.cli import options
from rocopa.cli.files import refuse_overwrite
from rocopa.cli.output import print_json, print_table, printable
from rocopa.errors import InputError
from rocopa.recordings import output_files, write_recording
from rocopa.simulator import Fault
from rocopa.simulator.catalogue import EVENTS, Event, World, draw_case, simulate_cases


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "event", nargs="?", metavar="EVENT", help="for example inrush, terminal-fault or winding-fault"
    )
    parser.add_argument("--list", action="store_true", help="name every event")
    parser.add_argument(
        "-o",
        "--out",
        "--output",
        type=Path,
        metavar="FILE",
        help="a .cfg for COMTRADE or a .csv (default: EVENT.cfg)",
    )
    options.add_settings(parser)
    parser.add_argument(
        "--sized",
        action="store_true",
        help="draw a plant of the nameplate's size, even at the example's rating",
    )
    parser.add_argument(
        "--weak-cts", action="store_true", help="draw CTs from a limit factor of 8 up to the requirement"
    )
    options.add_seed(parser)
    parser.add_argument(
        "--case",
        type=options.whole_number(0),
        default=0,
        metavar="N",
        help="which of the seed's cases, as a campaign numbers them",
    )
    parser.add_argument(
        "--duration", type=options.number(0.1, 120), metavar="SECONDS", help="default: the event's own"
    )
    parser.add_argument("--plot", type=Path, metavar="OUT", help="draw the currents to a .png, .svg or .pdf")
    options.add_json(parser)


def _duty(event: Event) -> str:
    return "alarm" if event.event_class == "open-ct" else "trip" if event.should_trip else "hold"


def run(arguments: argparse.Namespace) -> int:
    if arguments.list or not arguments.event:
        rows = [(name, event.event_class, _duty(event), event.summary) for name, event in EVENTS.items()]
        print_table(("event", "class", "relay should", "what happens"), rows, left=4)
        return 0
    settings = options.read_settings(arguments)
    world = World(sized=arguments.sized, weak_cts=arguments.weak_cts)
    case = draw_case(arguments.event, arguments.seed, arguments.case, settings, world)
    event, out = EVENTS[case.event], arguments.out or Path(f"{case.event}.cfg")
    refuse_overwrite(output_files(out), [arguments.settings])
    if arguments.duration and arguments.duration <= case.inception_s:
        raise InputError(
            f"--duration {arguments.duration:g} ends before the event starts, at {case.inception_s:.3f} s."
        )
    if arguments.plot:
        from rocopa.figures import check_figure_path, save
        from rocopa.replays.waveform_figure import waveform_figure

        check_figure_path(arguments.plot)
        refuse_overwrite([arguments.plot], [arguments.settings])

    title = f"{case.event}, seed {arguments.seed}, case {arguments.case}"
    currents_a = simulate_cases([case], settings, arguments.duration)[0]
    written = write_recording(
        out, currents_a, settings, trigger_s=case.inception_s, title=f"simulated {title}"
    )
    if arguments.plot:
        save(
            waveform_figure(f"{title} ({settings.vector_group}, simulated)", currents_a, settings),
            arguments.plot,
        )
        written.append(arguments.plot)
    faults = [
        f"{'internal' if fault.internal else 'external'} {fault.phases} on the {fault.side.upper()} side"
        if isinstance(fault, Fault)
        else f"{fault.share:.1%} of limb {'ABC'[fault.limb]}"
        for fault in case.scenario.faults
    ]
    if arguments.json:
        truth = {
            "should_trip": event.should_trip,
            "inception_s": round(case.inception_s, 6),
            "faults": faults,
        }
        print_json(
            {"file": str(out), "event": case.event, "seed": arguments.seed, "case": arguments.case, **truth}
        )
    else:
        print(f"{title}: {event.summary}" + (f" ({'; '.join(faults)})" if faults else ""))
        print(f"It starts at {case.inception_s * 1000:.1f} ms. The relay should {_duty(event)}.")
        print(printable(f"Wrote {', '.join(map(str, written))}"))
    return 0
