"""DMA2, as far as it serves ADC1: channel 0 of streams 0 and 4, in direct mode, without interrupts."""

from collections.abc import Callable

from rocopa.emulation.stm32.models import RAM_AT
from rocopa.emulation.stm32.rcc import AHB1ENR, Rcc
from rocopa.emulation.stm32.registers import Registers, field

GATE = (AHB1ENR, 22)
LISR, HISR, LIFCR, HIFCR = 0, 4, 8, 0xC
STREAM_0, STREAM_4 = 0x10, 0x70
NDTR, PAR, M0AR = 4, 8, 0xC
EN, CIRC, PINC, MINC = 1, 1 << 8, 1 << 9, 1 << 10
TEIF, HTIF, TCIF = 1 << 3, 1 << 4, 1 << 5
ADC_DR_AT = 0x4001_204C
_STREAM_BYTES = 0x18
_STATUS = {STREAM_0: LISR, STREAM_4: HISR}
_SELECTION = 7 << 25 | 3 << 6 | EN  # the channel and the direction


class Dma(Registers):
    def __init__(self, rcc: Rcc, ram: bytearray, complain: Callable[[str], None]) -> None:
        super().__init__()
        self._rcc, self._ram, self._complain = rcc, ram, complain
        self._lengths: dict[int, int] = {}

    def write(self, offset: int, value: int) -> None:
        if offset in (LIFCR, HIFCR):
            self.words[offset - LIFCR] = self[offset - LIFCR] & ~value
        elif offset >= STREAM_0:
            stream = offset - (offset - STREAM_0) % _STREAM_BYTES
            if not self[stream] & EN:
                self.words[offset] = value & 0xFFFF if offset == stream + NDTR else value
                if offset == stream and value & EN and stream in _STATUS:
                    self._start(stream)
            elif offset != stream:
                self._complain("a register of a DMA stream was written while the stream ran")
            elif not value & EN:
                self._stop(stream, TCIF)

    def _start(self, stream: int) -> None:
        self._lengths[stream] = self[stream + NDTR]
        if self[_STATUS[stream]] & (TEIF | HTIF | TCIF):
            self._complain("a DMA stream was started with its flags still set")
        if self[stream] & _SELECTION == EN and (self[stream + PAR] != ADC_DR_AT or self[stream] & PINC):
            self._complain("the ADC's DMA stream does not read the ADC's data register")
            self._stop(stream, 0)
        elif not self[stream + NDTR]:
            self._stop(stream, 0)

    def _stop(self, stream: int, flag: int) -> None:
        self.words[stream] &= ~EN
        if stream in _STATUS:
            self.words[_STATUS[stream]] = self[_STATUS[stream]] | flag

    def move(self, value: int) -> int | None:
        """Answer a request of the ADC. Gives the transfers left in this round, or None if no stream answers."""
        words = self.words
        stream = STREAM_0 if words.get(STREAM_0, 0) & _SELECTION == EN else STREAM_4
        control = words.get(stream, 0)
        if control & _SELECTION != EN or not self._rcc.clocks(GATE):
            return None
        size = 1 << field(control, 11, 2)  # direct mode takes the peripheral's size for memory too
        length, left = self._lengths[stream], words[stream + NDTR] - 1
        at = (
            (words.get(stream + M0AR, 0) & -size)
            - RAM_AT
            + (size * (length - left - 1) if control & MINC else 0)
        )
        if not 0 <= at <= len(self._ram) - size:  # the core-coupled RAM is out of DMA's reach
            self._stop(stream, TEIF)
            return None
        self._ram[at : at + size] = value.to_bytes(4, "little")[:size]
        words[stream + NDTR] = left or (length if control & CIRC else 0)
        if left in (0, length // 2):
            words[_STATUS[stream]] = self[_STATUS[stream]] | (HTIF if left else TCIF)
            if not words[stream + NDTR]:
                self._stop(stream, TCIF)
        return left
