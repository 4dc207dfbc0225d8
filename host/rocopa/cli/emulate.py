import argparse
import contextlib
from pathlib import Path

from fixedpoint_ref.units import FRAME_S
from rocopa.cli import options
from rocopa.cli.files import read_played
from rocopa.cli.output import print_json, print_note
from rocopa.cli.recording_options import add_recording_options
from rocopa.emulation import analog
from rocopa.emulation.server import BoardServer, EmulatedBoard
from rocopa.emulation.stm32.models import MODELS
from rocopa.extras import require
from rocopa.toolchain.boards import BOARDS, Board

_LEAD_S = 0.15  # in service before the recording starts, so that a disturbance record has its full past


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_board_image(parser)
    parser.add_argument(
        "--listen",
        type=options.whole_number(0, 65535),
        default=4000,
        metavar="N",
        help="the port on 127.0.0.1 (default: %(default)s)",
    )
    parser.add_argument(
        "--board",
        choices=[name for name in BOARDS if name in options.IMAGE_VARIABLES],
        default="pico",
        help="the board to emulate (default: %(default)s)",
    )
    parser.add_argument(
        "--play", metavar="FILE", help="play this recording into the ADC pins once the relay is in service"
    )
    options.add_settings(parser)
    options.add_json(parser)
    add_recording_options(parser)


def _power_up(board: Board, image: Path | None) -> EmulatedBoard:
    if board.name in MODELS:
        require("elftools", "emulate")
        from rocopa.emulation.stm32.board import EmulatedStm32

        return EmulatedStm32(board, image)
    require("rp2040py", "emulate")
    from rocopa.emulation.pico import EmulatedPico

    return EmulatedPico(board, image)


def run(arguments: argparse.Namespace) -> int:
    board, settings = BOARDS[arguments.board], options.read_settings(arguments)
    currents_a = read_played(arguments, settings)
    emulated = _power_up(board, options.read_board_image(arguments))
    start_s: float | None = None

    def report(event: str) -> None:
        played_s = None if start_s is None else round(emulated.now_s - start_s, 6)
        if arguments.json:
            print_json(
                {
                    "event": event,
                    "emulated_s": round(emulated.now_s, 6),
                    "recording_s": played_s,
                    **emulated.pins,
                }
            )
        else:
            print(
                f"{emulated.now_s:10.4f} s  {event}"
                + (f", {played_s * 1000:.2f} ms into the recording" if played_s and played_s > 0 else ""),
                flush=True,
            )

    def on_pin(name: str, high: bool) -> None:
        nonlocal start_s
        report(f"{name} pin {'high' if high else 'low'}")
        if currents_a is not None and start_s is None and emulated.pins["healthy"]:
            cycle_s = 1 / settings.frequency_hz
            start_s = (emulated.now_s + _LEAD_S) // cycle_s * cycle_s  # in step with the repeated first cycle
            emulated.play(analog.playing(currents_a, settings, board.inputs, start_s))

    emulated.on_pin = on_pin
    path = arguments.settings or "settings.toml"
    if currents_a is not None:
        emulated.play(analog.playing(currents_a, settings, board.inputs, 1e6))
    with (
        contextlib.closing(BoardServer(emulated, arguments.listen)) as server,
        contextlib.suppress(KeyboardInterrupt),
    ):
        print_note(f"An emulated {board.name} is on {server.url}. Stop it with Ctrl-C. In another terminal:")
        print_note(f"  rocopa flash --board {board.name} --port {server.url} --settings {path}")
        while True:
            server.step()
            if (
                currents_a is not None
                and start_s is not None
                and emulated.now_s > start_s + currents_a.shape[1] * FRAME_S
            ):
                report(f"recording ended with the trip pin {'high' if emulated.pins['trip'] else 'low'}")
                currents_a = None
    return 0
