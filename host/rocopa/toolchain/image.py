"""Every file that goes onto a board."""

import json

from rocopa.toolchain.boards import FOLDER, Board
from rocopa.toolchain.build import build_id, compile_package, firmware_sources

PACKAGE = "lib/rocopa_firmware"
MAIN = "main.py"
MAIN_MARK = b"# Starts the rocopa relay"


def board_files(board: Board) -> dict[str, bytes]:
    """Contents by path, in the order to copy them: the relay starts only once the last is there."""
    sources = firmware_sources()
    driver = (FOLDER / f"{board.profile['driver']}.py").read_text(encoding="utf-8")
    compiled = compile_package(sources | {"driver": driver}, board.architecture)
    files = {f"{PACKAGE}/{name}.mpy": data for name, data in compiled.items()}
    profile = board.profile | {"build": build_id(sources), "platform": "micropython"}
    files[f"{PACKAGE}/profile.json"] = json.dumps(profile).encode()
    files[MAIN] = (
        MAIN_MARK
        + f'.\nfrom rocopa_firmware import app, driver\n\napp.main("{PACKAGE}/profile.json", driver.Driver)\n'.encode()
    )
    return files
