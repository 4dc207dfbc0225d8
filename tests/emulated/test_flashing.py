"""`rocopa flash` against stock MicroPython on the emulated pyboard, with a real port's time-outs."""

import os
from pathlib import Path

import pytest

from rocopa.device import flashing, link, repl
from rocopa.device.drive import Drive
from rocopa.emulation.virtual.board import kept_folder
from rocopa.toolchain.boards import BOARDS
from rocopa.toolchain.image import BOOT, MAIN, MAIN_MARK, PACKAGE, board_files

IMAGE = os.environ.get("ROCOPA_PYBOARD_IMAGE")
if not IMAGE:
    pytest.skip("set ROCOPA_PYBOARD_IMAGE to MicroPython's firmware.elf for PYBV11", allow_module_level=True)

from rocopa.emulation.stm32.board import EmulatedStm32  # noqa: E402
from rocopa.emulation.stm32.flash import INSTANT, MAXIMUM  # noqa: E402

PYBOARD = BOARDS["pyboard"]
SAFE_MODE_S, FACTORY_RESET_S = 0.9, 1.5  # how long USR is held
RELEASE = Path(__file__).parents[1] / "formats" / "0.1.0" / "rocopa-data"
STORED = {f"rocopa-data/{path.name}": path.read_bytes() for path in RELEASE.iterdir()}
BROKEN = {
    BOOT: board_files(PYBOARD)[BOOT],
    f"{PACKAGE}/start.py": b"raise ValueError('no luck')\n" + b"# padding\n" * 300,
    MAIN: MAIN_MARK + b"\nimport rocopa_firmware.start\n",
}


class Bench:
    """An emulated pyboard that is its own serial port, and the host's clock."""

    name, in_waiting, is_open = "emulated pyboard", 0, True

    def __init__(self, monkeypatch, files=None, **options):
        self.board = EmulatedStm32(PYBOARD, Path(IMAGE), files, **({"flash_times": INSTANT} | options))
        self.unplugged = False
        monkeypatch.setattr(repl, "open_port", lambda url: self)
        for module in (repl, link):
            monkeypatch.setattr(module, "time", self)
        self.sleep(0.3)

    def monotonic(self):
        return self.board.now_s

    def sleep(self, seconds):
        end_s = self.board.now_s + seconds
        while self.board.now_s < end_s:
            self.board.step()

    def write(self, data):
        self.board.to_board += data

    def read(self, size):
        self.board.step()
        if self.unplugged:
            self.unplugged = False
            self.board.to_board.clear()
            raise OSError("unplugged")
        data, self.board.from_board[:] = bytes(self.board.from_board), b""
        return data

    def close(self):
        pass

    def unplug_at(self, number, when):
        last = len(self.board.flash_log) + number + 1

        def on_flash(operation):
            if len(self.board.flash_log) == last:
                self.unplugged = True
                return when
            return None

        self.board.on_flash = on_flash

    def start_with_button(self, held_s):
        self.board.set_button(True)
        self.board.power_cycle()
        self.sleep(held_s)
        self.board.set_button(False)
        self.sleep(2)

    def drive(self):
        prompt = repl.Repl("bench", 100)
        prompt.enter()
        return Drive(prompt.run)

    def contents(self, *paths):
        drive = self.drive()
        return {path: drive.read(path, size) for path, size in drive.listing(*paths).sizes.items()}


@pytest.fixture
def flash(cli):
    return lambda: cli("flash", "--board", "pyboard", "--port", "bench")


@pytest.fixture
def broken(monkeypatch):
    """A small firmware that raises as it starts."""
    monkeypatch.setattr(flashing, "board_files", lambda board: BROKEN)
    monkeypatch.setattr(flashing, "heap_needed", lambda board: 0)


def test_a_relay_that_does_not_start_shows_its_traceback(monkeypatch, flash, broken):
    Bench(monkeypatch)
    status, _, err = flash()
    assert status == 1
    assert 'board:   File "main.py", line 2' in err
    assert "did not start (ValueError: no luck)" in err
    assert "of its own" not in err  # the factory's files just go


def test_the_drive_goes_off_comes_back_in_safe_mode_and_a_users_files_are_kept(monkeypatch, flash, broken):
    mine = {BOOT: b"print('my boot')\n", MAIN: b"while True: pass\n"}
    bench = Bench(monkeypatch, mine)
    assert bench.board.usb_mode == "VCP+MSC"
    assert "boot-before-rocopa-1.py" in flash()[2]
    assert bench.board.usb_mode == "VCP"
    assert bench.contents("boot-before-rocopa-1.py", "main-before-rocopa-1.py") == {
        "boot-before-rocopa-1.py": mine[BOOT],
        "main-before-rocopa-1.py": mine[MAIN],
    }

    bench.start_with_button(SAFE_MODE_S)
    assert bench.board.usb_mode == "VCP+MSC"

    bench.drive().remove(BOOT)
    bench.board.power_cycle()
    bench.sleep(1)
    assert bench.board.usb_mode == "VCP+MSC"


@pytest.mark.parametrize(
    ("options", "files", "message"),
    [
        ({"heap_reserve": 40_000}, {}, "bytes of heap free"),
        ({}, {"big": bytes(50_000)}, "bytes short"),
        ({"file_system": "littlefs"}, {"big": bytes(60_000)}, "bytes short"),
    ],
)
def test_a_refusal_writes_nothing_and_restarts_what_ran(monkeypatch, flash, options, files, message):
    if not options.get("heap_reserve"):
        monkeypatch.setattr(flashing, "heap_needed", lambda board: 0)
    bench = Bench(monkeypatch, files | {MAIN: b"import time; time.sleep(0.2); print('mine')\n"}, **options)
    status, _, err = flash()
    assert (status, message in err, bench.board.flash_log) == (2, True, []), err
    bench.sleep(0.5)
    assert b"mine" in bench.board.from_board


@pytest.mark.parametrize("file_system", ["fat", "littlefs"])
def test_a_pulled_cable_loses_no_stored_file(monkeypatch, flash, broken, file_system):
    """The cable is the board's power. ROCOPA_CUT_STRIDE=1 cuts it at every erase and write."""
    old = {MAIN: MAIN_MARK, f"{PACKAGE}/start.py": b"#" * 4000, f"{PACKAGE}/gone.py": b"#"}
    bench = Bench(monkeypatch, old | STORED, file_system=file_system)
    before = bench.board.snapshot_flash()
    assert "no luck" in flash()[2]
    operations, remade = len(bench.board.flash_log), 0
    cuts = range(0, operations, int(os.environ.get("ROCOPA_CUT_STRIDE", "13")))
    for number in cuts:
        bench.board.restore_flash(before)
        bench.sleep(0.3)
        bench.unplug_at(number, "during")
        flash()
        bench.sleep(1)
        if "no luck" not in (err := flash()[2]):
            assert "file system is damaged" in err, (number, err)
            remade += 1
            bench.start_with_button(FACTORY_RESET_S)
            assert "no luck" in flash()[2], number
        assert bench.contents("rocopa-data", PACKAGE, MAIN, BOOT) == STORED | BROKEN, number
        assert not list(kept_folder().with_name("flash-backups").iterdir())
    print(f"{len(cuts)} cuts in {operations} operations; {remade} needed a new file system")


@pytest.mark.parametrize("file_system", ["fat", "littlefs"])
def test_the_relay_installs_on_the_slowest_flash_and_then_needs_no_copy(monkeypatch, flash, file_system):
    bench = Bench(monkeypatch, file_system=file_system, flash_times=MAXIMUM)
    status, out, err = flash()
    assert (status, "no settings are stored" in out) == (0, True), err
    first = len(bench.board.flash_log)
    print(f"{first // 2} sector rewrites in {bench.board.now_s:.0f} s")
    monkeypatch.delattr(Drive, "write")
    status, _, err = flash()
    assert status == 0, err
    assert "watchdog" not in [reset.cause for reset in bench.board.resets]
