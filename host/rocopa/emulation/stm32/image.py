"""A MicroPython ELF file: what it puts into flash, and where its functions are."""

import io
import struct
from pathlib import Path

from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile

from rocopa.emulation.stm32.models import FLASH_AT, Model
from rocopa.errors import InputError

_FUNCTION = 2


class Image:
    def __init__(self, path: Path | None, model: Model) -> None:
        self._path = path
        self._way_out = f"Give the firmware.elf of MicroPython's {model.build} build with --image."
        if path is None:
            raise InputError(f"an emulated STM32 needs an image. {self._way_out}")
        try:
            data = path.read_bytes()
        except OSError as error:
            raise self.refusal(f"cannot be read: {error.strerror}") from None
        if not data.startswith(b"\x7fELF"):
            raise self.refusal("is not an ELF file")
        self.flash = bytearray(b"\xff" * 1024 * model.flash_kb)
        self._segments: list[tuple[range, int]] = []
        self._functions: dict[str, range] = {}
        try:
            self._parse(ELFFile(io.BytesIO(data)), model)
        except (ELFError, struct.error, ValueError, OverflowError):
            raise self.refusal("is damaged or cut short") from None
        if self.flash[:4] == b"\xff" * 4:
            raise self.refusal("was built to start from a boot loader")
        if self.has("pyb_thread_next"):
            raise self.refusal("was built with threads, which are not emulated")

    def _parse(self, elf: ELFFile, model: Model) -> None:
        other_board = self.refusal(f"is not MicroPython for the {model.banner}")
        if elf["e_machine"] != "EM_ARM":
            raise other_board
        table, names = elf.get_section_by_name(".symtab"), elf.get_section_by_name(".strtab")
        for segment in elf.iter_segments("PT_LOAD"):
            data, offset = segment.data(), segment["p_paddr"] - FLASH_AT
            if data and not 0 <= offset <= len(self.flash) - len(data):
                raise other_board
            self.flash[offset : offset + len(data)] = data
            self._segments.append((range(segment["p_vaddr"], segment["p_vaddr"] + len(data)), offset))
        if model.banner.encode() not in self.flash:
            raise other_board
        if table is None or names is None:
            raise self.refusal("has been stripped of its symbols")
        text = names.data()
        # Twenty times as fast as pyelftools' own walk of the table.
        for name_at, value, size, info, _, _ in struct.iter_unpack("<IIIBBH", table.data()):
            if info & 15 == _FUNCTION:
                name = text[name_at : text.index(0, name_at)].decode()
                self._functions[name] = range(value & ~1, (value & ~1) + size)

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self._path} {reason}. {self._way_out}")

    def has(self, function: str) -> bool:
        return function in self._functions

    def function(self, name: str) -> range:
        """The addresses at which it runs."""
        if not self.has(name):
            raise self.refusal(f"lacks the function {name}, which MicroPython 1.25 has")
        return self._functions[name]

    def code(self, address: int, size: int) -> memoryview:
        """Where flash holds the code that runs at `address`, which may be a copy in RAM."""
        offset = next(at + address - span.start for span, at in self._segments if address in span)
        return memoryview(self.flash)[offset : offset + size]
