import argparse
import contextlib
from pathlib import Path

from fixedpoint_ref.settings import Settings
from rocopa.cli import options
from rocopa.cli.files import check_report_path
from rocopa.cli.output import print_note
from rocopa.cli.verdict import print_verdict, save_report
from rocopa.device.relay import connect
from rocopa.figures import check_figure_path, save
from rocopa.replays.event import Event
from rocopa.replays.figure import replay_figure
from rocopa.replays.run import replay_batch
from rocopa.simulator import OPEN, Acquisition, Breaker, Scenario, Transformer, WindingFault, run_scenarios

_START_S = 0.04
_DURATION_S = 0.14
_NOISY = Acquisition(snr_db=45)
_SCENARIOS = {
    "Inrush, with 70 % remanence": Scenario(
        lv_source=None,
        transformer=Transformer(remanence_pu=(0.7, -0.35, -0.35)),
        hv_breaker=Breaker.at(_START_S),
        lv_breaker=OPEN,
        acquisition=_NOISY,
    ),
    "Fault, 10 % of a winding": Scenario(
        faults=(WindingFault(start_s=_START_S, share=0.1),), angle_deg=60, acquisition=_NOISY
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", type=Path, default=Path("rocopa-demo.png"), metavar="OUT", help="default: %(default)s"
    )
    options.add_report(parser)
    options.add_port(parser, reference=True)
    options.add_board(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    check_figure_path(arguments.plot)
    if arguments.report:
        check_report_path(arguments.report)
    settings = Settings()
    print_note(
        f"Simulating a 500 MVA, 400/230 kV YNd1 transformer. Both events start at {_START_S * 1000:g} ms."
    )
    currents_a = run_scenarios(settings, list(_SCENARIOS.values()), _DURATION_S)
    alone = arguments.port == "reference"
    with contextlib.nullcontext() if alone else connect(arguments.port, arguments.board) as relay:
        inrush, fault = results = replay_batch(list(currents_a), settings, relay)
    ran_on = relay.description if relay else "the reference alone"
    events = [Event(*named, ran_on, _START_S) for named in zip(_SCENARIOS, results, strict=True)]
    for event in events:
        print_verdict(event, arguments.json)
    save(replay_figure(list(zip(_SCENARIOS, results, strict=True))), arguments.plot)
    right = not inrush.trip and fault.trip_time_s is not None
    right &= False not in (inrush.bit_exact, fault.bit_exact)
    if right and fault.trip_time_s and not arguments.json:
        took_ms = (fault.trip_time_s - _START_S) * 1000
        how = "on the reference alone" if alone else "both bit-exact"
        print(f"The inrush was held and the fault tripped in {took_ms:.1f} ms, {how}.", flush=True)
    print_note(f"Plot: {arguments.plot}")
    if arguments.report:
        save_report(events, arguments.report)
    return 0 if right else 1
