import argparse
import contextlib
import signal
from dataclasses import asdict, replace
from pathlib import Path

from fixedpoint_ref.settings import Settings
from rocopa.bench.generators import Generator
from rocopa.bench.generators.manual import ManualGenerator
from rocopa.bench.generators.virtual import Cables, VirtualGenerator
from rocopa.bench.hookup import hookup
from rocopa.bench.plan import TESTS, run_plan
from rocopa.bench.report import VERDICTS, Report, shown, write_html, write_json
from rocopa.bench.rig import Check
from rocopa.cli import options
from rocopa.cli.files import refuse_overwrite
from rocopa.cli.output import print_json, print_note, printable
from rocopa.device.relay import Relay, connect
from rocopa.errors import InputError, warn
from rocopa.extras import require
from rocopa.settings_file import differences

_GAINS = {"reversed-ct": (1.0, -1.0), "gain-error": (1.1, 1.0)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--generator",
        default="virtual",
        metavar="G",
        help="virtual, manual, or a VISA resource such as TCPIP::HOST::INSTR (default: virtual)",
    )
    options.add_settings(parser)
    parser.add_argument(
        "--port", help="the board (default: virtual with the virtual generator, otherwise auto)"
    )
    options.add_board(parser)
    parser.add_argument(
        "--tests",
        type=options.names,
        default=list(TESTS),
        metavar="A,B",
        help=f"any of {', '.join(TESTS)} (default: all)",
    )
    parser.add_argument(
        "--phases",
        default="ABC",
        metavar="ABC",
        help="the first gets every test, and the others wiring, metering and pickup",
    )
    parser.add_argument(
        "--report",
        type=Path,
        default=Path("rocopa-bench.html"),
        metavar="OUT",
        help="and a .json beside it (default: %(default)s)",
    )
    parser.add_argument(
        "--defect",
        choices=(*_GAINS, "wrong-pickup"),
        help="build this mistake into the virtual bench, to see it caught",
    )
    parser.add_argument(
        "--visa-library", default="@py", metavar="LIB", help="PyVISA's back end, such as @ivi (default: @py)"
    )
    parser.add_argument(
        "--timeout",
        type=options.number(0.1, 120),
        default=10,
        metavar="SECONDS",
        help="for the generator (default: %(default)s)",
    )
    options.add_json(parser)


def _check_arguments(arguments: argparse.Namespace, port: str) -> None:
    for name in arguments.tests:
        if name not in TESTS:
            raise InputError(f"there is no test named {name!r}. Choose from {', '.join(TESTS)}.")
    if not arguments.phases or set(arguments.phases.upper()) - set("ABC,"):
        raise InputError(f"--phases {arguments.phases!r} must be letters from A, B and C.")
    if arguments.generator == "virtual" and port != "virtual":
        raise InputError("the virtual generator drives only the virtual board. Choose one with --generator.")
    if arguments.defect and arguments.generator != "virtual":
        raise InputError("--defect needs the virtual generator.")
    if arguments.generator not in ("virtual", "manual") and "::" not in arguments.generator:
        raise InputError(
            f"--generator {arguments.generator!r} is not virtual, manual or a VISA resource such as TCPIP::HOST::INSTR."
        )
    if arguments.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {arguments.report}: end its name with .html.")
    refuse_overwrite([arguments.report, arguments.report.with_suffix(".json")], [arguments.settings])


def _prepare_relay(relay: Relay, arguments: argparse.Namespace) -> Settings:
    """The settings to test against. A real board keeps its own, right or wrong."""
    if not relay.virtual:
        stored = relay.read_settings()
        settings = options.read_settings(arguments) if arguments.settings else stored
        if changed := differences(settings, stored):
            warn(f"the board's settings differ from {arguments.settings} in {', '.join(changed)}.")
        if relay.record_numbers():
            warn(
                'each trip on the bench replaces an older disturbance record. "rocopa records -o FOLDER" saves them.'
            )
        return settings
    settings = stored = options.read_settings(arguments)
    if arguments.defect == "wrong-pickup":
        pickup_pu = settings.protection.pickup_pu
        stored = replace(
            settings,
            protection=replace(settings.protection, pickup_pu=pickup_pu * (1.6 if pickup_pu < 1 else 0.6)),
        )
    relay.write_settings(stored)
    return settings


def _open_generator(relay: Relay, arguments: argparse.Namespace) -> Generator:
    if arguments.generator == "manual":
        return ManualGenerator(arguments.report.with_name(f"{arguments.report.stem}-shots"))
    if arguments.generator == "virtual" and relay.virtual:
        return VirtualGenerator(
            Cables(relay.virtual.hardware, relay.inputs, _GAINS.get(arguments.defect, (1.0, 1.0)))
        )
    require("pyvisa", "bench")
    from rocopa.bench.generators.visa import open_generator

    return open_generator(arguments.generator, arguments.visa_library, arguments.timeout)


def _print_check(check: Check, as_json: bool) -> None:
    if as_json:
        print_json(asdict(check))
        return
    values = (
        ""
        if check.passed is None
        else f"{shown(check.measured, check.unit):<13} expected {shown(check.expected, check.unit)}"
    )
    line = f"{VERDICTS[check.passed]:<7}  {check.test:<14}  {check.case:<40}  {values}"
    print(
        printable(line.rstrip()) + (f"\n         {printable(check.message)}" if check.message else ""),
        flush=True,
    )


def run(arguments: argparse.Namespace) -> int:
    port = arguments.port or ("virtual" if arguments.generator == "virtual" else "auto")
    _check_arguments(arguments, port)
    html_path, json_path = arguments.report, arguments.report.with_suffix(".json")
    html_path.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        # Being told to end must turn the outputs off, as Ctrl-C does.
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            if number := getattr(signal, name, None):
                stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        relay = stack.enter_context(connect(port, arguments.board))
        settings = _prepare_relay(relay, arguments)
        hookups = [
            hookup(settings, phase) for phase in dict.fromkeys(arguments.phases.upper().replace(",", ""))
        ]
        generator = _open_generator(relay, arguments)
        wiring = [line for each in hookups for line in each.instructions()]
        report = Report(settings, relay.description, relay.build, generator.description, wiring)
        stack.callback(print_note, f"Report: {html_path}")
        stack.callback(write_html, report, html_path)
        stack.callback(write_json, report, json_path)
        stack.callback(generator.close)  # the first thing done on the way out
        try:
            generator.stop()
            for check in run_plan(relay, generator, hookups, arguments.tests, print_note):
                report.checks.append(check)
                write_json(report, json_path)
                _print_check(check, arguments.json)
        except BaseException as error:
            report.stopped = str(error) or "it was interrupted"
            raise
        report.stopped = None
    if not arguments.json:
        print(f"{report.verdict}: {report.summary}, on {printable(relay.description)}")
    return 0 if report.verdict == "PASS" else 1
