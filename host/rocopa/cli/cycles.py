import argparse
from dataclasses import asdict

from fixedpoint_ref.units import FRAME_S
from rocopa.cli import options
from rocopa.cli.output import print_json, print_table
from rocopa.conformance.cycles import count_cycles
from rocopa.extras import require
from rocopa.toolchain.boards import BOARDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_board(parser, "the board to build for")
    parser.add_argument(
        "--benchmark",
        action="store_true",
        help="also time the stages on an emulated Pico, as built and as bytecode",
    )
    options.add_scheme(parser, "count this scheme (default: secure)")
    options.add_image(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    board = BOARDS[arguments.board]
    cost = count_cycles(board, arguments.scheme or "secure")
    fits = cost.worst_cycles_per_frame <= cost.budget_cycles_per_frame
    timed = None
    if arguments.benchmark:
        require("rp2040py", "emulate")
        from rocopa.conformance.benchmark import benchmark

        timed = benchmark(arguments.image)
    if arguments.json:
        print_json({**asdict(cost), "benchmark": timed and asdict(timed)})
    else:
        print(f"Cycles a frame on {board.name}, counted on an emulated {board.architecture} core")
        rows = [
            (stage.stage, stage.worst_cycles_per_frame, stage.mean_cycles_per_frame) for stage in cost.stages
        ]
        print_table(
            ("stage", "worst block", "mean"),
            [*rows, ("all", cost.worst_cycles_per_frame, cost.mean_cycles_per_frame)],
        )
        verdict = "Within" if fits else "OVER"
        frame_cycles = board.clock_hz * FRAME_S
        print(
            f"{verdict} the budget of {cost.budget_cycles_per_frame:,}; a frame lasts {frame_cycles:,.0f} cycles."
        )
    if timed and not arguments.json:
        print("\nMean cycles a frame on a Pico, over one test vector")
        ways = ("counted on the emulated core", "viper on the emulated Pico", "bytecode on the emulated Pico")
        print_table(("how", "cycles"), list(zip(ways, asdict(timed).values(), strict=True)))
    return 0 if fits else 1
