"""The core's own registers: the interrupt controller, SysTick and the request for a reset."""

import math

from rocopa.emulation.stm32.rcc import Rcc
from rocopa.emulation.stm32.registers import Registers, field

CTRL, LOAD, VAL, ISER, ICER, ISPR, ICPR, IPR = 0x10, 0x14, 0x18, 0x100, 0x180, 0x200, 0x280, 0x400
CPUID, ICSR, VTOR, AIRCR, SHPR, STIR = 0xD00, 0xD04, 0xD08, 0xD0C, 0xD18, 0xF00
PENDSV, SYSTICK, IRQ_0 = 14, 15, 16
THREAD_PRIORITY = 256
_COUNTFLAG = 1 << 16


class Nvic(Registers):
    """Exceptions go by their place in the vector table. All four priority bits pre-empt, as MicroPython sets."""

    def __init__(self, rcc: Rcc) -> None:
        super().__init__({CPUID: 0x410F_C241})
        self._rcc = rcc
        self._enabled = 1 << PENDSV | 1 << SYSTICK
        self._pending = 0
        self._now_s = 0.0
        self.tick_s = math.inf  # when SysTick next reaches zero
        self.reset_requested = False

    def pend(self, exception: int) -> None:
        self._pending |= 1 << exception

    def take(self, exception: int) -> None:
        self._pending &= ~(1 << exception)

    def most_urgent(self) -> tuple[int, int]:
        """The priority and number of the exception that is first in line."""
        first, waiting = (THREAD_PRIORITY, 0), self._pending & self._enabled
        while waiting:
            exception = waiting.bit_length() - 1
            waiting ^= 1 << exception
            at = IPR + exception - IRQ_0 if exception >= IRQ_0 else SHPR + exception - 4
            first = min(first, (self[at & ~3] >> 8 * (at & 3) & 0xF0, exception))
        return first

    def _count_hz(self) -> float:
        return self._rcc.hclk_hz / (1 if self[CTRL] & 4 else 8)

    def advance(self, now_s: float) -> None:
        """However many ticks have passed, only one can be pending."""
        self._now_s = now_s
        if now_s >= self.tick_s:
            period_s = (self[LOAD] + 1) / self._count_hz()
            self.tick_s += period_s * ((now_s - self.tick_s) // period_s + 1)
            self.words[CTRL] |= _COUNTFLAG
            if self[CTRL] & 2:
                self.pend(SYSTICK)

    def read(self, offset: int) -> int:
        value = self[offset]
        if offset == CTRL:
            self.words[CTRL] = value & ~_COUNTFLAG
        elif offset == VAL and self.tick_s != math.inf:
            return min(int((self.tick_s - self._now_s) * self._count_hz()), self[LOAD])
        elif ISER <= offset < ICPR + 0x80:
            return field(self._enabled if offset < ISPR else self._pending, IRQ_0 + 8 * (offset & 0x7F), 32)
        return value

    def write(self, offset: int, value: int) -> None:
        if ISER <= offset < ICPR + 0x80:
            bits = value << IRQ_0 + 8 * (offset & 0x7F)
            if offset < ISPR:
                self._enabled = self._enabled | bits if offset < ICER else self._enabled & ~bits
            else:
                self._pending = self._pending | bits if offset < ICPR else self._pending & ~bits
        elif offset == STIR:
            self.pend(IRQ_0 + (value & 0xFF))
        elif offset == ICSR:
            for exception, clear_bit in ((PENDSV, 27), (SYSTICK, 25)):
                if field(value, clear_bit + 1):
                    self.pend(exception)
                elif field(value, clear_bit):
                    self.take(exception)
        elif offset == AIRCR:
            if value >> 16 == 0x05FA:
                self.words[AIRCR] = value & 0x700
                self.reset_requested |= bool(value & 4)
        else:
            self.words[offset] = value
            if offset in (CTRL, VAL) and not self[CTRL] & 1:
                self.tick_s = math.inf
            elif offset == VAL or (offset == CTRL and self.tick_s == math.inf):
                self.tick_s = self._now_s + (self[LOAD] + 1) / self._count_hz()
