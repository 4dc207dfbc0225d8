"""ADC1's regular group, started by software or by TIM1's channel 1."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from rocopa.emulation.stm32.dma import Dma
from rocopa.emulation.stm32.inputs import Inputs
from rocopa.emulation.stm32.rcc import APB2ENR, Rcc
from rocopa.emulation.stm32.registers import Registers, field

GATE = (APB2ENR, 8)
SR, CR1, CR2, SMPR1, SMPR2, SQR1, SQR2, SQR3, DR, CCR = 0, 4, 8, 0xC, 0x10, 0x2C, 0x30, 0x34, 0x4C, 0x304
EOC, STRT, OVR = 1 << 1, 1 << 4, 1 << 5
SCAN = 1 << 8
ADON, DMA, DDS, EOCS, ALIGN, SWSTART = 1, 1 << 8, 1 << 9, 1 << 10, 1 << 11, 1 << 30
PINS = (*(f"A{pin}" for pin in range(8)), "B0", "B1", *(f"C{pin}" for pin in range(6)))
_SAMPLE_CLOCKS = (3, 15, 28, 56, 84, 112, 144, 480)
_FASTEST_HZ = 36e6


class _Sequence(NamedTuple):
    channels: tuple[int, ...]
    held_s: tuple[float, ...]  # from the trigger to the end of each sample time
    done_s: tuple[float, ...]


class Adc(Registers):
    def __init__(
        self,
        rcc: Rcc,
        dma: Dma,
        inputs: Inputs,
        is_analog: Callable[[str], bool],
        complain: Callable[[str], None],
    ) -> None:
        super().__init__({SR: 0, CR1: 0, CR2: 0})
        self._rcc, self._dma, self._inputs = rcc, dma, inputs
        self._is_analog, self._complain = is_analog, complain
        self._sequence: _Sequence | None = None
        self._converting: deque[tuple[float, int]] = deque()
        self._unread = self._dma_finished = False
        self._now_s = 0.0

    def _plan(self) -> _Sequence:
        clock_hz = self._rcc.pclk_hz[APB2ENR] / (2 + 2 * field(self[CCR], 16, 2))
        if clock_hz > _FASTEST_HZ:
            self._complain(f"the ADC's clock is {clock_hz / 1e6:g} MHz, above its limit of 36")
        ranks = self[SQR3] & 0x3FFF_FFFF | (self[SQR2] & 0x3FFF_FFFF) << 30 | self[SQR1] << 60
        sample_times = self[SMPR2] & 0x3FFF_FFFF | self[SMPR1] << 30
        length = field(self[SQR1], 20, 4) + 1 if self[CR1] & SCAN else 1
        channels = tuple(field(ranks, 5 * rank, 5) for rank in range(length))
        clocks, held_s, done_s = 0, [], []
        for channel in channels:
            if channel < len(PINS) and not self._is_analog(PINS[channel]):
                self._complain(f"the ADC converts pin {PINS[channel]}, which is not in analog mode")
            clocks += _SAMPLE_CLOCKS[field(sample_times, 3 * channel, 3)]
            held_s.append(clocks / clock_hz)
            clocks += 12 - 2 * field(self[CR1], 24, 2)
            done_s.append(clocks / clock_hz)
        return _Sequence(channels, tuple(held_s), tuple(done_s))

    def on_tim1_cc1(self, at_s: float, rising: bool, period_s: float) -> None:
        control = self.words[CR2]
        if control >> (28 if rising else 29) & 1 and not control >> 24 & 15:
            self._start(at_s, period_s)

    def _start(self, at_s: float, period_s: float | None) -> None:
        self.advance(at_s)
        if (
            self._converting
            or self.words[SR] & OVR
            or not (self.words[CR2] & ADON and self._rcc.clocks(GATE))
        ):
            return
        sequence = self._sequence = self._sequence or self._plan()
        codes = self._inputs.scan(sequence.channels, sequence.held_s, at_s, period_s)
        self._converting.extend(zip([at_s + after_s for after_s in sequence.done_s], codes, strict=True))
        self.words[SR] |= STRT

    def advance(self, now_s: float) -> None:
        self._now_s = now_s
        converting, words = self._converting, self.words
        while converting and converting[0][0] <= now_s:
            code, control = converting.popleft()[1], words[CR2]
            requesting = control & DMA and not self._dma_finished
            if self._unread and (requesting or control & EOCS):
                words[SR] |= OVR
                converting.clear()
                return
            dropped_bits = words[CR1] >> 23 & 6
            words[DR] = code >> dropped_bits << (4 + dropped_bits if control & ALIGN else 0)
            left = self._dma.move(words[DR]) if requesting else None
            self._unread = left is None
            if left == 0 and not control & DDS:
                self._dma_finished = True
            if self._unread and (control & EOCS or not converting):
                words[SR] |= EOC

    def read(self, offset: int) -> int:
        if offset == DR:
            self._unread = False
            self.words[SR] &= ~EOC
        return self[offset]

    def write(self, offset: int, value: int) -> None:
        if offset == SR:
            self.words[SR] &= value
            return
        self._sequence = None
        self.words[offset] = value & ~SWSTART if offset == CR2 else value
        if offset == CR2:
            self._dma_finished &= bool(value & DMA)
            if not value & ADON:
                self._converting.clear()
                self._unread = False
            elif value & SWSTART:
                self._start(self._now_s, None)
