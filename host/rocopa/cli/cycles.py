import argparse
from dataclasses import asdict

from fixedpoint_ref.units import FRAME_S
from rocopa.boards import BOARDS
from rocopa.cli import options
from rocopa.cli.output import print_json, print_table
from rocopa.cycles import count_cycles


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_board(parser, "the board to build for")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    board = BOARDS[arguments.board]
    cost = count_cycles(board)
    fits = cost.worst_cycles_per_frame <= cost.budget_cycles_per_frame
    if arguments.json:
        print_json(asdict(cost))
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
    return 0 if fits else 1
