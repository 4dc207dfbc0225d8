"""Installs the firmware on stock MicroPython: checks the board, copies the files, and sees the relay start."""

import ast
import contextlib
from collections.abc import Callable
from typing import NamedTuple

from rocopa.device.backup import Backup
from rocopa.device.drive import Drive
from rocopa.device.installation import Installation
from rocopa.device.link import Link
from rocopa.device.relay import Relay, connect, identify
from rocopa.device.repl import NotStarted, ProgramFailed, Repl
from rocopa.errors import InputError, LinkError, RocopaError, warn
from rocopa.toolchain.boards import BOARDS, Board
from rocopa.toolchain.identity import build_id
from rocopa.toolchain.image import BOOT, board_files
from rocopa.toolchain.memory import heap_needed, record_bytes
from rocopa_firmware import protocol

_OLDEST_MICROPYTHON = (1, 23)
_MPY_ABI = (6, 3)
_ARCHITECTURES = {4: "armv6m", 7: "armv7emsp"}  # bits 10 to 13 of sys.implementation._mpy


class _Timeouts(NamedTuple):
    restart_s: float  # the board's longest save comes on top
    first_reply_s: float  # asking faster than a board answers would queue up work for it without end


_SERIAL = _Timeouts(restart_s=20, first_reply_s=2)
_SOCKET = _Timeouts(restart_s=300, first_reply_s=30)  # long enough for an emulated board

_FREE_HEAP = "import gc; gc.collect(); print(gc.mem_free())"
_FACTS = """
import os, sys
i = sys.implementation
print(repr((i.version[:3], getattr(i, "_mpy", 0), os.uname().machine)))
"""
_CHIP_ID = "import binascii, machine; print(binascii.hexlify(machine.unique_id()).decode())"
_USB_MODE = "import pyb; print(pyb.usb_mode())"
# Our Ctrl-C may have come before main.py removed the flag.
_REMOVE_FLAG = f"import os; f = {protocol.MAINTENANCE_FLAG!r}; f in os.listdir() and os.remove(f)"


def check_supported(board: Board, port: str) -> None:
    if "refused" in board.profile and port != "virtual":
        others = ", ".join(name for name, other in BOARDS.items() if "refused" not in other.profile)
        raise InputError(
            f"the relay cannot run on a {board.name}: {board.profile['refused']}. "
            f"Use one of {others}, or --port virtual."
        )


def check_micropython(board: Board, version: tuple[int, ...], mpy: int, machine: str) -> None:
    shown = ".".join(map(str, version))
    if board.profile["machine"] not in machine or _ARCHITECTURES.get(mpy >> 10 & 15) != board.architecture:
        raise InputError(
            f"--board {board.name} needs an {board.profile['machine']}, but this is a {machine}."
        )
    if "Pico W" in machine:
        raise InputError(
            f"this is a {machine}, which the relay does not support: GP25, the relay's LED, is the chip select "
            "of its radio, and its network stack takes part of the heap. Use a Pico without a radio."
        )
    if version < _OLDEST_MICROPYTHON or (mpy & 0xFF, mpy >> 8 & 3) != _MPY_ABI:
        raise InputError(
            f"the board runs MicroPython {shown} with .mpy ABI {mpy & 0xFF}.{mpy >> 8 & 3}, "
            "and the relay needs ABI 6.3. Install a MicroPython from 1.23 to 1.29."
        )


def check_heap(free_bytes: int, needed: int) -> None:
    if free_bytes < needed:
        raise InputError(
            f"the board has {free_bytes:,} bytes of heap free, and the relay needs {needed:,}. Nothing was "
            "changed. Remove any boot.py that loads code, or install the stock MicroPython 1.25 for this board."
        )


def _backup(repl: Repl, board: Board) -> Backup:
    from rocopa.emulation.virtual.board import kept_folder

    return Backup(
        kept_folder().with_name("flash-backups") / f"{board.name}-{repl.run(_CHIP_ID).strip()}.json"
    )


def _resume(repl: Repl) -> None:
    repl.run(_REMOVE_FLAG)
    repl.leave()


def _install(
    repl: Repl, board: Board, files: dict[str, bytes], heap_bytes: int, progress: Callable[[int], object]
) -> None:
    is_stm32 = BOOT in files
    try:
        free_bytes = int(repl.run(_FREE_HEAP))
        check_micropython(board, *ast.literal_eval(repl.run(_FACTS)))
        check_heap(free_bytes, heap_bytes)
        drive = Drive(repl.run)
        backup = _backup(repl, board) if is_stm32 else None
        installation = Installation(drive, files, backup)
        installation.check_room(record_bytes(board))
        installation.back_up()
    except InputError:
        _resume(repl)
        raise
    if installation.volume.folder not in ("/", "/flash"):
        warn(
            "the board started from an SD card, so the relay is installed there and needs the card to start."
        )
    if installation.volume.is_fat:
        warn("the board's file system is FAT, which a power cut can damage. docs/boards.md says more.")

    installation.begin()
    if is_stm32 and "MSC" in repl.run(_USB_MODE):  # before the copy, so that no PC writes as well
        drive.sync()
        repl.hard_reset()
        drive.prepare()
        warn("the board's USB drive is now off. Start the board in safe mode to see it.")
    installation.finish(progress)
    _resume(repl)  # a soft reset writes out the flash cache
    try:
        repl.await_relay()
    except NotStarted:
        if backup:
            backup.discard()
        raise
    if backup:
        backup.discard()


def _check_started(relay: Relay, board: Board, stopped_boot: int | None) -> None:
    if relay.build != build_id(board):
        raise RocopaError(
            f"the board started build {relay.build}. Remove any other rocopa_firmware folder from it."
        )
    if stopped_boot is not None:
        latches = [e.name for e in relay.events() if e.boot == stopped_boot and e.name in ("trip", "reset")]
        if latches[-1:] == ["trip"]:
            warn(
                'the relay tripped just as it was stopped, which released the trip pin. See "rocopa events".'
            )


def flash(port: str, board: Board, progress: Callable[[int], object] = lambda files: None) -> Relay:
    """Build, copy and verify the firmware, start it, and connect to it. Stored settings and records are kept."""
    check_supported(board, port)
    files = board_files(board)
    if port == "virtual":
        from rocopa.emulation.virtual.board import flash_kept

        flash_kept(board)
        return connect(port, keep=True)
    heap_bytes = heap_needed(board)  # takes seconds, so not while the relay is stopped
    timeouts = _SOCKET if port.startswith("socket:") else _SERIAL
    repl = Repl(port, timeouts.restart_s + board.profile["longest_save_s"])
    with contextlib.ExitStack() as on_failure:
        on_failure.callback(repl.close)
        try:
            stopped_boot = repl.enter()
            _install(repl, board, files, heap_bytes, progress)
        except ProgramFailed as error:
            raise RocopaError(
                f"the installation failed on the board: {error}. Run the command again. If it fails again, the "
                "board's file system is damaged: make a new one, as docs/boards.md shows, and flash from this "
                "computer, which puts back an STM32's stored data if an installation was cut off."
            ) from None
        except OSError as error:
            raise LinkError(
                f"lost the link on {repl.url}: {error}. Run the command again; the relay may not run until then."
            ) from None
        relay = identify(Link(repl.port, timeouts.first_reply_s))
        _check_started(relay, board, stopped_boot)
        on_failure.pop_all()
    return relay
