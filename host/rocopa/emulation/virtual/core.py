"""An emulated Cortex-M core that holds the built stages."""

import ctypes
import struct
from collections.abc import Callable
from dataclasses import dataclass

import unicorn
from unicorn import arm_const

from rocopa.emulation.virtual import runtime
from rocopa.toolchain.build import compile_module
from rocopa.toolchain.mpy import read_mpy
from rocopa.toolchain.prepare import prepare, workspace_bytes

_CPU_MODELS = {"armv6m": arm_const.UC_CPU_ARM_CORTEX_M0, "armv7emsp": arm_const.UC_CPU_ARM_CORTEX_M4}

# Read-only memory holds the function objects from address 0, then tables and code.
_ROM_BYTES = 0x20000
_HELPER_TABLE = 0x1000
# A Cortex-M runs no code from here, so Unicorn need not check each store against its translations, which takes longer
# than all else. As a negative number, the address is one of MicroPython's small integers.
_RAM = 0xC000_0000
_RAM_BYTES = 0x20000
_STACK_TOP = _RAM + 0x1000
_ARGUMENT = _STACK_TOP
# A call returns to this instruction, which halts the core. Unicorn would translate a stop address anew for every
# call, and on Windows it crashes once its buffer of translations is nearly full.
_WFI = b"\x30\xbf"


@dataclass(frozen=True)
class Routine:
    name: str
    address: int
    code: bytes


class EmulatedCore:
    """Offers the firmware what `NativeCore` offers it on a board."""

    def __init__(self, architecture: str, sources: dict[str, str]) -> None:
        self.cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self.cpu.ctl_set_cpu_model(_CPU_MODELS[architecture])
        self.cpu.ctl_set_tcg_buffer_size(16 << 20)  # the default reserves 1 GB
        self.workspace_bytes = workspace_bytes(sources)
        self.routines: list[Routine] = []
        self._ram = ctypes.create_string_buffer(_RAM_BYTES)
        self._ram_words = memoryview(self._ram).cast("B").cast("i")
        self._ram_used = _ARGUMENT + 16 - _RAM
        self._rom = bytearray(_HELPER_TABLE + 4 * runtime.TABLE_SLOTS)
        self._stop = self._place(_WFI)
        self._numbers: dict[str, int] = {}
        self._link_helpers(architecture)
        self._link_stages(architecture, sources)
        self.cpu.mem_map(0, _ROM_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self.cpu.mem_write(0, bytes(self._rom))
        self.cpu.mem_map_ptr(
            _RAM, _RAM_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE, ctypes.addressof(self._ram)
        )

    def _place(self, data: bytes) -> int:
        address = len(self._rom)
        self._rom += data + bytes(-len(data) % 4)
        return address

    def _place_routine(self, name: str, code: bytes) -> int:
        self.routines.append(Routine(name, self._place(code), code))
        return self.routines[-1].address | 1

    def _link_helpers(self, architecture: str) -> None:
        helpers = read_mpy(compile_module("runtime", runtime.SOURCE, architecture)).functions
        for (name, (slot, _)), code in zip(runtime.HELPERS.items(), helpers, strict=True):
            struct.pack_into("<I", self._rom, _HELPER_TABLE + 4 * slot, self._place_routine(name, code))

    def _link_stages(self, architecture: str, sources: dict[str, str]) -> None:
        """Each module in `stages` holds one function, named like the module."""
        stages = {
            path.removeprefix("stages/"): read_mpy(compile_module(path, source, architecture))
            for path, source in prepare(sources).items()
            if path.startswith("stages/") and path != "stages/__init__"
        }
        self._numbers = {name: number for number, name in enumerate(stages, 1)}
        constants = self._place(struct.pack("<I", _HELPER_TABLE))
        for name, module in stages.items():
            names = self._place(
                b"".join(struct.pack("<H", self._numbers.get(n or "", 0)) for n in module.names)
            )
            context = self._place(struct.pack("<4I", 0, 0, names, constants))
            entry = self._place_routine(name, *module.functions)
            struct.pack_into("<4I", self._rom, 16 * self._numbers[name], 0, context, 0, entry)

    def allocate(self, size: int) -> tuple[memoryview, int]:
        start = self._ram_used
        self._ram_used += size + -size % 4
        if self._ram_used > _RAM_BYTES:
            raise MemoryError("the emulated core's RAM is full")
        return self._ram_words[start // 4 : self._ram_used // 4], _RAM + start - 2**32

    def function(self, module: str) -> Callable[[int], None]:
        function_object = 16 * self._numbers[module.removeprefix("stages.")]
        (entry,) = struct.unpack_from("<I", self._rom, function_object + 12)
        registers = [
            (arm_const.UC_ARM_REG_R0, function_object),
            (arm_const.UC_ARM_REG_R1, 1),
            (arm_const.UC_ARM_REG_R2, 0),
            (arm_const.UC_ARM_REG_R3, _ARGUMENT),
            (arm_const.UC_ARM_REG_SP, _STACK_TOP),
            (arm_const.UC_ARM_REG_LR, self._stop | 1),
        ]
        for register, value in registers:
            self.cpu.reg_write(register, value)
        ready = self.cpu.context_save()

        def call(address: int) -> None:
            self._ram_words[(_ARGUMENT - _RAM) // 4] = address << 1 | 1
            self.cpu.context_restore(ready)
            self.cpu.emu_start(entry, 0)

        return call
