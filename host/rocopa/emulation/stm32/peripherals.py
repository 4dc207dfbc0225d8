"""The chip's registers at their addresses, from one reset to the next. This needs no processor and no image."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from rocopa.emulation.stm32 import adc, dma, gpio
from rocopa.emulation.stm32.inputs import Inputs
from rocopa.emulation.stm32.nvic import IRQ_0, Nvic
from rocopa.emulation.stm32.rcc import AHB1ENR, APB1ENR, APB2ENR, Rcc
from rocopa.emulation.stm32.registers import Registers
from rocopa.emulation.stm32.timer import Timer
from rocopa.emulation.stm32.watchdog import NOMINAL_LSI_HZ, Watchdog

TIM1, TIM5, RTC, IWDG, PWR = 0x4001_0000, 0x4000_0C00, 0x4000_2800, 0x4000_3000, 0x4000_7000
ADC1, GPIOA, RCC, DMA2, SCS = 0x4001_2000, 0x4002_0000, 0x4002_3800, 0x4002_6400, 0xE000_E000
_BLOCK = 0x400
# The address, clock gate, width and interrupt of TIM1 to TIM7.
_TIMERS = (
    (TIM1, (APB2ENR, 0), 16, 25),
    (0x4000_0000, (APB1ENR, 0), 32, 28),
    (0x4000_0400, (APB1ENR, 1), 16, 29),
    (0x4000_0800, (APB1ENR, 2), 16, 30),
    (TIM5, (APB1ENR, 3), 32, 50),
    (0x4000_1000, (APB1ENR, 4), 16, 54),
    (0x4000_1400, (APB1ENR, 5), 16, 55),
)
_RTC_STANDING_STILL = {4: 0x2101, 0xC: 0x77, 0x10: 0x007F_00FF}
_REGULATOR_READY = {4: 1 << 14}


@dataclass
class Wiring:
    """What surrounds the peripherals, and outlasts a reset."""

    crystal_hz: int
    ram: bytearray
    inputs: Inputs
    on_output: Callable[[str, bool], None] = lambda pin, high: None
    lsi_hz: float = NOMINAL_LSI_HZ
    forced_pins: dict[str, bool] = field(default_factory=dict)
    misuse: set[str] = field(default_factory=set)  # what the firmware did that the reference manual forbids


class Peripherals:
    def __init__(self, wiring: Wiring, cause: str = "power", now_s: float = 0.0) -> None:
        self.rcc = Rcc(wiring.crystal_hz, cause)
        self.nvic = Nvic(self.rcc)
        self.watchdog = Watchdog(wiring.lsi_hz)
        self._ports = {
            letter: gpio.Port(letter, wiring.forced_pins, wiring.on_output) for letter in "ABCDEFGHI"
        }
        streams = dma.Dma(self.rcc, wiring.ram, wiring.misuse.add)
        self._adc = adc.Adc(self.rcc, streams, wiring.inputs, self._is_analog, wiring.misuse.add)
        self._blocks: dict[int, tuple[Registers, tuple[int, int] | None]] = {
            RCC: (self.rcc, None),
            IWDG: (self.watchdog, None),
            RTC: (Registers(_RTC_STANDING_STILL), None),
            PWR: (Registers(_REGULATOR_READY), None),
            ADC1: (self._adc, adc.GATE),
            DMA2: (streams, dma.GATE),
        }
        for number, port in enumerate(self._ports.values()):
            self._blocks[GPIOA + _BLOCK * number] = port, (AHB1ENR, number)
        self._timers: dict[int, Timer] = {}
        for address, gate, bits, irq in _TIMERS:
            timer = Timer(
                self.rcc, gate, bits, partial(self.nvic.pend, IRQ_0 + irq), advanced=address == TIM1
            )
            self._timers[IRQ_0 + irq], self._blocks[address] = timer, (timer, gate)
            if address == TIM1:
                timer.on_edge = self._adc.on_tim1_cc1
        self._running: list[Timer] = []
        self.now_s, self._sampled_s = now_s, -1.0
        self.due_s = now_s  # nothing asks for the processor before this

    def _is_analog(self, pin: str) -> bool:
        return self._ports[pin[0]].mode(int(pin[1:])) == gpio.ANALOG

    def catch_up(self) -> None:
        """Do all that was due by `now_s`. Time passes by setting that; the work waits until someone looks."""
        now_s = self.now_s
        if now_s != self._sampled_s:
            self._sampled_s = self.watchdog.now_s = now_s
            self.nvic.advance(now_s)
            for timer in self._running:
                timer.advance(now_s)
            self._adc.advance(now_s)
        if now_s >= self.due_s:
            self.due_s = min(
                self.nvic.tick_s,
                self.watchdog.bites_s,
                *(timer.next_interrupt_s() for timer in self._running),
            )

    def after_handler(self, exception: int) -> None:
        """A flag that its handler left set interrupts again."""
        if exception in self._timers and self._timers[exception].is_interrupting():
            self.nvic.pend(exception)

    def _block(self, address: int) -> tuple[Registers | None, int]:
        """A block without a model only keeps what is written; one without a clock is not there."""
        self.catch_up()
        if address >= SCS:
            return self.nvic, address - SCS
        base = address & -_BLOCK
        block, gate = self._blocks.get(base) or self._blocks.setdefault(base, (Registers(), None))
        return (None if gate and not self.rcc.clocks(gate) else block), address - base

    def read(self, address: int) -> int:
        block, offset = self._block(address)
        return 0 if block is None else block.read(offset)

    def write(self, address: int, value: int) -> None:
        block, offset = self._block(address)
        if block is None:
            return
        if block is self.rcc or isinstance(block, Timer):
            for timer in self._timers.values():
                if timer not in self._running:
                    timer.advance(self.now_s)
            block.write(offset, value & 0xFFFF_FFFF)
            self._running = [timer for timer in self._timers.values() if timer.is_running()]
        else:
            block.write(offset, value & 0xFFFF_FFFF)
        self.due_s = self.now_s
