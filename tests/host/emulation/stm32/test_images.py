import struct
import sys

import pytest

PYBOARD = b"PYBv1.1 with STM32F405RG"


def elf(content, machine=40, address=0x08000000):
    """One segment, and no sections."""
    header = struct.pack("<HHIIIIIHHHHHH", 2, machine, 1, 0, 52, 0, 0, 52, 32, 1, 40, 0, 0)
    segment = struct.pack("<8I", 1, 84, address, address, len(content), len(content), 5, 4)
    return b"\x7fELF\x01\x01\x01".ljust(16, b"\0") + header + segment + content


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "cannot be read"),
        (b"", "is not an ELF file"),
        (b"DfuSe", "is not an ELF file"),
        (elf(PYBOARD)[:60], "is damaged"),
        (elf(PYBOARD), "stripped"),
        (elf(PYBOARD, machine=3), "is not MicroPython for the PYBv1.1"),
        (elf(PYBOARD, address=0x10000000), "is not MicroPython for the PYBv1.1"),
        (elf(b"NUCLEO-F439ZI with STM32F439ZIT6"), "is not MicroPython for the PYBv1.1"),
    ],
    ids=["missing", "empty", "dfu", "cut", "stripped", "x86", "rp2040", "nucleo"],
)
def test_an_unusable_image_is_refused(cli, tmp_path, content, words):
    path = tmp_path / "firmware.elf"
    if content is not None:
        path.write_bytes(content)
    status, _, err = cli("emulate", "--board", "pyboard", "--image", path)
    assert (status, words in err, "PYBV11" in err) == (2, True, True), err


def test_each_board_has_its_own_variable_for_the_image(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("ROCOPA_PICO_IMAGE", str(tmp_path / "pico.uf2"))
    monkeypatch.delenv("ROCOPA_PYBOARD_IMAGE", raising=False)
    status, _, err = cli("emulate", "--board", "pyboard")
    assert (status, "needs an image" in err) == (2, True)
    monkeypatch.setenv("ROCOPA_PYBOARD_IMAGE", str(tmp_path / "mine.elf"))
    assert "mine.elf" in cli("emulate", "--board", "pyboard")[2]


def test_the_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "elftools", None)
    status, _, err = cli("emulate", "--board", "pyboard")
    assert (status, "rocopa[emulate]" in err) == (2, True)
