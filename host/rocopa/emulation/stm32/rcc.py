"""Reset and clock control. Every oscillator is exact, and ready as soon as it is on."""

from rocopa.emulation.stm32.registers import Registers, field

CR, PLLCFGR, CFGR, AHB1ENR, APB1ENR, APB2ENR, BDCR, CSR = 0, 4, 8, 0x30, 0x40, 0x44, 0x70, 0x74
_HSI_HZ = 16_000_000
_OSCILLATORS = 1 | 1 << 16 | 1 << 24 | 1 << 26  # each one's ready flag is the next bit up
_RMVF, _FLAGS = 1 << 24, 0xFE << 24
_RTC_ON_LSE = 0x8103
# Every reset drives the reset pin, and so sets its flag, bit 26, too.
_RESET_FLAGS = {"power": 0x0E << 24, "software": 0x14 << 24, "fault": 0x14 << 24, "watchdog": 0x24 << 24}


class Rcc(Registers):
    def __init__(self, crystal_hz: int, cause: str) -> None:
        super().__init__(
            {CR: 0x83, PLLCFGR: 0x2400_3010, AHB1ENR: 1 << 20, BDCR: _RTC_ON_LSE, CSR: _RESET_FLAGS[cause]}
        )
        self._crystal_hz = crystal_hz
        self._derive()

    def write(self, offset: int, value: int) -> None:
        if offset == CR:
            value = value & ~(_OSCILLATORS << 1) | (value & _OSCILLATORS) << 1
        elif offset == CFGR:
            value = value & ~0xC | (value & 3) << 2
        elif offset == BDCR:
            value = value & ~2 | (value & 1) << 1
        elif offset == CSR:
            value = (0 if value & _RMVF else self[CSR] & _FLAGS) | (value & 1) * 3
        self.words[offset] = value
        self._derive()

    def _derive(self) -> None:
        pll, config = self[PLLCFGR], self[CFGR]
        pll_in_hz = (self._crystal_hz if field(pll, 22) else _HSI_HZ) / max(field(pll, 0, 6), 2)
        pll_hz = pll_in_hz * field(pll, 6, 9) / (2 + 2 * field(pll, 16, 2))
        system_hz = (_HSI_HZ, self._crystal_hz, pll_hz, _HSI_HZ)[config & 3]
        self.hclk_hz = system_hz / (1, 2, 4, 8, 16, 64, 128, 256, 512)[max(field(config, 4, 4) - 7, 0)]
        dividers = {
            bus: 1 << max(field(config, low, 3) - 3, 0) for bus, low in ((APB1ENR, 10), (APB2ENR, 13))
        }
        self.pclk_hz = {bus: self.hclk_hz / divider for bus, divider in dividers.items()}
        self.timer_hz = {bus: self.pclk_hz[bus] * min(divider, 2) for bus, divider in dividers.items()}

    def clocks(self, gate: tuple[int, int]) -> bool:
        """`gate` is an enable register and a bit of it."""
        return bool(self.words.get(gate[0], 0) >> gate[1] & 1)
