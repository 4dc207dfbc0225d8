"""The supported boards."""

from dataclasses import dataclass

from rocopa.errors import InputError


@dataclass(frozen=True)
class Board:
    name: str
    architecture: str
    clock_hz: int


BOARDS = {
    board.name: board
    for board in (
        Board("pico", "armv6m", 125_000_000),
        Board("pico-3ch", "armv6m", 125_000_000),
        Board("pyboard", "armv7emsp", 168_000_000),
        Board("blackpill", "armv7emsp", 96_000_000),
    )
}


def find_board(name: str) -> Board:
    if name not in BOARDS:
        raise InputError(f"there is no board named {name!r}. Choose from {', '.join(BOARDS)}.")
    return BOARDS[name]
