"""Times the stages on the emulated Pico: as built, and the same source as plain bytecode."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from rocopa.conformance.cycles import block_cycles
from rocopa.conformance.stimuli import Stimulus, stimuli
from rocopa.emulation.pico import EmulatedPico
from rocopa.errors import RocopaError
from rocopa.toolchain.boards import BOARDS
from rocopa.toolchain.build import compile_package, firmware_sources
from rocopa.toolchain.image import MAIN, PACKAGE
from rocopa_firmware import layout, live

_FRAMES = 400
_LONGEST_S = 5  # of emulated time
_PROGRAM = """
import json, time
from array import array
from rocopa_firmware.%s as Core
from rocopa_firmware.workspace import Workspace
def main():
    core, ticks_us, times = Core(), time.ticks_us, []
    workspace = Workspace(core, core.allocate(core.workspace_bytes))
    workspace.load(json.load(open("parameters")))
    workspace.set_block(4)
    protect, handle, codes = workspace.protect, workspace.handle, workspace.words[%d :][:24]
    with open("codes", "rb") as file:
        while file.readinto(codes):
            started = ticks_us()
            protect(handle)
            ended = ticks_us()
            times.append(2 * ended - started - ticks_us())
    print("times", times)
main()
"""


@dataclass(frozen=True)
class Benchmark:
    """Mean cycles a frame over the first 50 ms of a heavy fault's test vector."""

    counted: int
    viper: int
    bytecode: int


def _time(image: Path | None, stimulus: Stimulus, native: bool) -> int:
    board = BOARDS["pico"]
    sources = firmware_sources()
    files = {
        f"{PACKAGE}/{name}.mpy": data
        for name, data in compile_package(sources, board.architecture if native else None).items()
    }
    files[MAIN] = (
        _PROGRAM
        % ("core import NativeCore" if native else "bytecode_core import BytecodeCore", layout.CODES // 4)
    ).encode()
    files["parameters"] = json.dumps(asdict(stimulus.parameters)).encode()
    files["codes"] = stimulus.codes.T.astype("<i4").tobytes()
    pico = EmulatedPico(board, image, files)
    while not pico.from_board.endswith(b">>> ") and pico.now_s < _LONGEST_S:
        pico.step()
    printed = pico.from_board.decode(errors="replace")
    if "times" not in printed:
        raise RocopaError(f"the benchmark failed on the emulated Pico: {' '.join(printed.split())[:300]}")
    times_us = json.loads(printed.partition("times")[2].splitlines()[0])
    return round(sum(times_us) * board.clock_hz / 1e6 / _FRAMES)


def benchmark(image: Path | None) -> Benchmark:
    stimulus = next(stimuli(seed=1))
    stimulus = replace(stimulus, codes=stimulus.codes[:, :_FRAMES])
    blocks = block_cycles(BOARDS["pico"], [stimulus])
    counted = round(sum(block.total() for block in blocks) / len(blocks) / live.BLOCK)
    return Benchmark(counted, _time(image, stimulus, native=True), _time(image, stimulus, native=False))
