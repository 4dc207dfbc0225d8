"""The flash memory: what erasing and programming do to it, how long they take, and what a cut leaves."""

import random
from dataclasses import dataclass
from typing import Literal

from rocopa.emulation.stm32.models import FLASH_AT


@dataclass(frozen=True)
class FlashTimes:
    word_s: float
    erase_s: dict[int, float]  # by the sector's size in KB


# The STM32F405 data sheet's "Flash memory programming" table, at 32 bits a time, for every chip.
TYPICAL = FlashTimes(16e-6, {16: 0.25, 64: 0.55, 128: 1.0})
MAXIMUM = FlashTimes(100e-6, {16: 0.5, 64: 1.1, 128: 2.0})
INSTANT = FlashTimes(0, dict.fromkeys(TYPICAL.erase_s, 0))


@dataclass(frozen=True)
class FlashOperation:
    """The erase of a sector, or the programming of a run of words."""

    kind: Literal["erase", "program"]
    address: int
    size: int
    start_s: float
    duration_s: float


class Flash:
    def __init__(self, content: bytearray, times: FlashTimes) -> None:
        self.content, self.times = content, times
        self.log: list[FlashOperation] = []
        self.running: FlashOperation | None = None
        self._data = b""

    def holds(self, address: int, size: int = 1) -> bool:
        return FLASH_AT <= address <= FLASH_AT + len(self.content) - size

    def stalls(self) -> bool:
        """Interrupts get their turn between words, but not during an erase."""
        return bool(self.running and self.running.kind == "erase")

    def _sector(self, address: int) -> range:
        """There are four sectors of 16 KB, one of 64 KB, and the rest of 128 KB."""
        within = address - FLASH_AT
        size = 0x4000 if within < 0x1_0000 else 0x1_0000 if within < 0x2_0000 else 0x2_0000
        return range(address & -size, (address & -size) + size)

    def start_erase(self, address: int, now_s: float) -> FlashOperation:
        span = self._sector(address)
        return self._start(
            FlashOperation("erase", span.start, len(span), now_s, self.times.erase_s[len(span) // 1024])
        )

    def start_program(self, address: int, data: bytes, now_s: float) -> FlashOperation:
        self._data = data
        return self._start(
            FlashOperation("program", address, len(data), now_s, len(data) // 4 * self.times.word_s)
        )

    def _start(self, operation: FlashOperation) -> FlashOperation:
        self.log.append(operation)
        self.running = operation
        return operation

    def end(self, done: float = 1) -> None:
        """End the running operation, of which the fraction `done` has happened."""
        operation, self.running = self.running, None
        if operation is None or done <= 0:
            return
        at, noise = operation.address - FLASH_AT, random.Random(operation.address)
        if operation.kind == "erase":
            size = operation.size
            self.content[at : at + size] = b"\xff" * size if done >= 1 else noise.randbytes(size)
            return
        data = self._data
        if done < 1:  # the word that was being programmed has only some of its zeros
            whole = int(done * len(data)) & -4
            data = data[:whole] + bytes(byte | noise.getrandbits(8) for byte in data[whole : whole + 4])
        kept = int.from_bytes(self.content[at : at + len(data)]) & int.from_bytes(data)
        self.content[at : at + len(data)] = kept.to_bytes(len(data))
