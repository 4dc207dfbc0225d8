"""A gauge on MicroPython's heap, which can also withhold a part of it."""

import numpy as np

from rocopa.emulation.stm32.processor import Processor

_BLOCK_BYTES = 16
# A byte of the allocation table covers four blocks, which also take half a byte of the finaliser table.
_BYTES_PER_TABLE_BYTE = 1 + 0.5 + 4 * _BLOCK_BYTES
_FREE_BLOCKS = np.array([sum(not byte >> low & 3 for low in (0, 2, 4, 6)) for byte in range(256)])


class Heap:
    def __init__(self, processor: Processor) -> None:
        self._processor = processor
        self._table = (0, 0)
        self.reserve = 0  # bytes of blocks that MicroPython does not get, from its next start
        self.least_free: int | None = None  # after any collection, without the reserve
        processor.intercept("stm32_main", "gc_init", self._before_init)
        processor.intercept("gc_collect", "gc_collect_end", self._after_collection, after=True)

    def _before_init(self, start: int, end: int, *_: int) -> None:
        table_bytes = -(-self.reserve // (4 * _BLOCK_BYTES))
        end = end - int(table_bytes * _BYTES_PER_TABLE_BYTE) & -_BLOCK_BYTES
        self._processor.set_argument(1, end)
        self._table = start, int((end - start - 1) / _BYTES_PER_TABLE_BYTE)

    def _after_collection(self, *_: int) -> None:
        table = np.frombuffer(self._processor.load(*self._table), np.uint8)
        free = int(_FREE_BLOCKS[table].sum()) * _BLOCK_BYTES
        self.least_free = free if self.least_free is None else min(self.least_free, free)
