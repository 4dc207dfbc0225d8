"""What a board's profile leaves out: its chip's memories, its crystal and how its own button is wired."""

from dataclasses import dataclass

from rocopa.errors import InputError

FLASH_AT, RAM_AT = 0x0800_0000, 0x2000_0000


@dataclass(frozen=True)
class Model:
    build: str  # MicroPython's name for the board
    banner: str  # what that build calls itself
    crystal_hz: int
    ram_kb: int
    flash_kb: int
    active_high_button: str | None = None  # any other button pulls its pin low


MODELS = {
    "pyboard": Model("PYBV11", "PYBv1.1 with STM32F405", 12_000_000, 128, 1024),
    "nucleo-f413": Model("NUCLEO_F413ZH", "NUCLEO-F413ZH with STM32F413", 8_000_000, 256, 1536, "C13"),
}


def find_model(board: str) -> Model:
    if board not in MODELS:
        raise InputError(f"there is no emulated STM32 for {board}. Choose from {', '.join(MODELS)}.")
    return MODELS[board]
