"""A port of 16 pins. One that nothing drives or pulls up is low."""

from collections.abc import Callable

from rocopa.emulation.stm32.registers import Registers, field

MODER, OTYPER, PUPDR, IDR, ODR, BSRR = 0, 4, 0xC, 0x10, 0x14, 0x18
OUTPUT, ANALOG = 1, 3
_PULL_UP = 1
_DEBUG_PINS = {"A": {MODER: 0xA800_0000, PUPDR: 0x6400_0000}, "B": {MODER: 0x280, PUPDR: 0x100}}


class Port(Registers):
    def __init__(self, letter: str, outside: dict[str, bool], on_output: Callable[[str, bool], None]) -> None:
        """`outside` has the levels that the board forces on pins, by names such as "B3"."""
        super().__init__(_DEBUG_PINS.get(letter))
        self._names = [f"{letter}{pin}" for pin in range(16)]
        self._outside, self._on_output = outside, on_output
        self._outputs = self._pulled_up = self._digital = self._driven_high = 0
        self._configure()

    def mode(self, pin: int) -> int:
        return field(self[MODER], 2 * pin, 2)

    def _configure(self) -> None:
        self._outputs = sum(1 << pin for pin in range(16) if self.mode(pin) == OUTPUT)
        self._digital = sum(1 << pin for pin in range(16) if self.mode(pin) != ANALOG)
        self._pulled_up = sum(1 << pin for pin in range(16) if field(self[PUPDR], 2 * pin, 2) == _PULL_UP)

    def read(self, offset: int) -> int:
        if offset != IDR:
            return self[offset]
        levels = self._pulled_up
        for name, high in self._outside.items():
            if name in self._names:
                bit = 1 << self._names.index(name)
                levels = levels & ~bit | bit * high
        released = ~self._outputs | self[OTYPER] & self[ODR]
        return (levels & released | self._driven_high) & self._digital

    def write(self, offset: int, value: int) -> None:
        if offset == BSRR:
            offset, value = ODR, (self[ODR] & ~(value >> 16) | value) & 0xFFFF
        self.words[offset] = value
        if offset in (MODER, PUPDR):
            self._configure()
        high = self[ODR] & self._outputs & ~self[OTYPER]
        changed, self._driven_high = high ^ self._driven_high, high
        while changed:
            pin = changed.bit_length() - 1
            changed ^= 1 << pin
            self._on_output(self._names[pin], bool(high >> pin & 1))
