"""Cycle counts for the code that an emulated core runs.

Unicorn only executes, so each instruction is weighed here with the timings of ARM's technical reference manuals,
for memory without wait states.
"""

from collections import Counter
from collections.abc import Callable

import unicorn

from rocopa.emulation.virtual.core import EmulatedCore
from rocopa.emulation.virtual.runtime import HELPERS

# Cycles that a taken branch adds: the Cortex-M0+ refills two pipeline stages and the Cortex-M4 three.
_REFILL = {"armv6m": 1, "armv7emsp": 2}


def instruction_cycles(code: bytes, at: int, refill: int) -> tuple[int, int, bool]:
    """Length in bytes, cycles, and whether it is a conditional branch, which costs `refill` more when taken."""
    first = int.from_bytes(code[at : at + 2], "little")
    if first >= 0xE800:
        second = int.from_bytes(code[at + 2 : at + 4], "little")
        if first >> 11 == 0b11110 and second & 0x8000:
            conditional = not second & 0x5000
            return 4, 1 if conditional else 1 + refill, conditional
        if first >> 9 == 0b1110100:  # load or store several
            return 4, 1 + second.bit_count(), False
        return 4, 2 if first >> 9 == 0b1111100 else 1, False
    if first >> 12 == 0xD or first & 0xF500 == 0xB100:
        return 2, 1, True
    if first >> 11 == 0b11100 or first >> 8 == 0x47 or first & 0xFF87 == 0x4487:  # the last adds to pc
        return 2, 1 + refill, False
    if first & 0xF600 == 0xB400:  # push or pop
        return 2, 1 + (first & 0x1FF).bit_count() + (1 + refill if first >> 8 == 0xBD else 0), False
    if first >> 12 == 0xC:
        return 2, 1 + (first & 0xFF).bit_count(), False
    return 2, 2 if 0x4800 <= first < 0xA000 else 1, False


class CycleCounter:
    """Adds up cycles under the name that `running` gives. A runtime helper counts at its real cost."""

    def __init__(self, core: EmulatedCore, architecture: str, running: Callable[[], str]) -> None:
        self.cycles: Counter[str] = Counter()
        self._routines = core.routines
        self._refill = _REFILL[architecture]
        self._blocks: dict[int, tuple[int, int | None]] = {}
        self._running = running
        self._fall_through: int | None = None
        core.cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._on_block)

    def _weigh(self, address: int, size: int) -> tuple[int, int | None]:
        routine = next((r for r in reversed(self._routines) if r.address <= address), None)
        if routine is None:  # where a call ends
            return 0, None
        if routine.name in HELPERS:
            return HELPERS[routine.name][1] if address == routine.address else 0, None
        at, total, conditional = address - routine.address, 0, False
        while at < address - routine.address + size:
            length, cycles, conditional = instruction_cycles(routine.code, at, self._refill)
            at += length
            total += cycles
        return total, address + size if conditional else None

    def _on_block(self, cpu: unicorn.Uc, address: int, size: int, _: object) -> None:
        block = self._blocks.get(address)
        if block is None:
            block = self._blocks[address] = self._weigh(address, size)
        cycles, fall_through = block
        if self._fall_through not in (None, address):
            cycles += self._refill
        self.cycles[self._running()] += cycles
        self._fall_through = fall_through
