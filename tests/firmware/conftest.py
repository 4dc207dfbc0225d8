import shutil
import sysconfig

import pytest

from rocopa.toolchain.build import compile_package, firmware_sources


@pytest.fixture(scope="session")
def unix_program() -> str:
    program = shutil.which("micropython", path=sysconfig.get_path("scripts")) or shutil.which("micropython")
    if not program:
        pytest.skip("needs the unix port of MicroPython")
    return program


@pytest.fixture(scope="session")
def micropython(unix_program, tmp_path_factory):
    """The unix MicroPython program, and a folder that holds the firmware built as bytecode."""
    folder = tmp_path_factory.mktemp("micropython")
    for name, data in compile_package(firmware_sources(), None).items():
        path = folder / "rocopa_firmware" / f"{name}.mpy"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    return unix_program, folder
