"""The cost of the built machine code, counted on the emulated core."""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass

import numpy as np

from rocopa.boards import Board
from rocopa.relay import BLOCK_FRAMES
from rocopa.stimuli import Stimulus, stimuli
from rocopa.toolchain.build import firmware_sources
from rocopa.virtual.core import EmulatedCore
from rocopa.virtual.timing import CycleCounter
from rocopa_firmware import layout
from rocopa_firmware.workspace import Workspace

BUDGET_CYCLES_PER_FRAME = 9600


@dataclass(frozen=True)
class StageCost:
    stage: str
    worst_cycles_per_frame: int
    mean_cycles_per_frame: int


@dataclass(frozen=True)
class Cost:
    board: str
    worst_cycles_per_frame: int
    mean_cycles_per_frame: int
    budget_cycles_per_frame: int
    stages: list[StageCost]


def block_cycles(board: Board, runs: Iterable[Stimulus]) -> list[Counter[str]]:
    """Cycles by stage for each block, in blocks as a board samples them."""
    core = EmulatedCore(board.architecture, firmware_sources())
    counter = CycleCounter(core, board.architecture)
    workspace = Workspace(core)
    codes = np.asarray(workspace.words[layout.CODES // 4 :])[: 6 * BLOCK_FRAMES]
    blocks = []
    for run in runs:
        workspace.load(asdict(run.parameters))
        workspace.set_block(BLOCK_FRAMES)
        for first in range(0, run.codes.shape[1] - BLOCK_FRAMES + 1, BLOCK_FRAMES):
            codes[:] = run.codes[:, first : first + BLOCK_FRAMES].T.ravel()
            counter.cycles = Counter()
            workspace.protect(workspace.handle)
            counter.cycles["calls"] = counter.cycles.pop("secure")
            blocks.append(counter.cycles)
    return blocks


def count_cycles(board: Board) -> Cost:
    """Worst and mean cost over one stimulus of each kind, the rail-to-rail one included."""
    blocks = block_cycles(board, itertools.islice(stimuli(seed=1), 7))

    def per_frame(cycles: list[int]) -> tuple[int, int]:
        return -(-max(cycles) // BLOCK_FRAMES), round(sum(cycles) / len(cycles) / BLOCK_FRAMES)

    return Cost(
        board.name,
        *per_frame([block.total() for block in blocks]),
        BUDGET_CYCLES_PER_FRAME,
        [StageCost(stage, *per_frame([block[stage] for block in blocks])) for stage in blocks[0]],
    )
