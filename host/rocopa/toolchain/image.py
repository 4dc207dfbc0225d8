"""Every file that goes onto a board."""

import json

from rocopa.toolchain.boards import Board
from rocopa.toolchain.build import compile_package, firmware_sources
from rocopa.toolchain.identity import build_id

PACKAGE = "lib/rocopa_firmware"
MAIN = "main.py"
MAIN_MARK = b"# Starts the rocopa relay"
BOOT = "boot.py"
BOOT_MARK = b"# Sets up USB for the rocopa relay"

_NO_DRIVE = b""".
# A PC must not share the drive with it. Safe mode skips this file, and so shows the drive.
import pyb

pyb.usb_mode("VCP")
"""
# Garbage that lies between what stays would leave the heap in pieces.
_COLLECT_OFTEN = "import gc\ngc.threshold(2048)\n"


def board_files(board: Board) -> dict[str, bytes]:
    """Contents by path, in the order to copy them: the relay starts only once the last is there."""
    sources = firmware_sources() | {"driver": board.driver_source()}
    compiled = compile_package(sources, board.architecture, bundled=True)
    files = {BOOT: BOOT_MARK + _NO_DRIVE} if board.profile["driver"] == "stm32f4" else {}
    for name, data in compiled.items():
        if name != "stages/published" or "published" in board.profile["schemes"]:
            files[f"{PACKAGE}/{name}.mpy"] = data
    profile = board.profile | {"build": build_id(board), "platform": "micropython"}
    files[f"{PACKAGE}/profile.json"] = json.dumps(profile).encode()
    start = f'from rocopa_firmware import app, driver\n\napp.main("{PACKAGE}/profile.json", driver.Driver)\n'
    files[MAIN] = MAIN_MARK + f".\n{_COLLECT_OFTEN}{start}".encode()
    return files
