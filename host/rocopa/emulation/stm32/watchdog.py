"""The independent watchdog."""

import math

from rocopa.emulation.stm32.registers import Registers

KR, PR, RLR = 0, 4, 8
UNLOCK, RELOAD, START = 0x5555, 0xAAAA, 0xCCCC
NOMINAL_LSI_HZ = 32_000


class Watchdog(Registers):
    def __init__(self, lsi_hz: float) -> None:
        super().__init__({RLR: 0xFFF})
        self._lsi_hz = lsi_hz
        self._unlocked = False
        self.now_s = 0.0
        self.bites_s = math.inf

    def _count_down_from(self, count: int) -> None:
        self.bites_s = self.now_s + (count + 1) * min(4 << self[PR], 256) / self._lsi_hz

    def write(self, offset: int, value: int) -> None:
        if offset == KR:
            self._unlocked = value == UNLOCK
            if value == START and self.bites_s == math.inf:
                self._count_down_from(0xFFF)  # RLR counts only from the first reload
            elif value == RELOAD and self.bites_s != math.inf:
                self._count_down_from(self[RLR])
        elif self._unlocked and offset in (PR, RLR):
            self.words[offset] = value & (7 if offset == PR else 0xFFF)
