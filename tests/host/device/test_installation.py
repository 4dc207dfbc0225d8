"""Changing a board's drive, on unix MicroPython's own FAT and littlefs."""

import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rocopa.device.backup import Backup, lost_files
from rocopa.device.drive import Drive
from rocopa.device.installation import DATA, Installation
from rocopa.device.repl import LONGEST_PROGRAM, ProgramFailed
from rocopa.errors import InputError
from rocopa.toolchain.image import BOOT, BOOT_MARK, MAIN, MAIN_MARK, PACKAGE

MICROPYTHON = shutil.which("micropython", path=Path(sys.executable).parent)
pytestmark = [
    pytest.mark.skipif(not MICROPYTHON, reason="needs unix MicroPython"),
    pytest.mark.filterwarnings("ignore::rocopa.errors.RocopaWarning"),
]

RELEASE = Path(__file__).parents[2] / "formats" / "0.1.0" / DATA
STORED = {f"{DATA}/{path.name}": path.read_bytes() for path in RELEASE.iterdir()}
RECORD = f"{DATA}/record-1"
SAME = {f"{PACKAGE}/same.mpy": b"same"}
OLD = SAME | {f"{PACKAGE}/a.mpy": b"a" * 4000, f"{PACKAGE}/gone.mpy": b"g", MAIN: MAIN_MARK + b" old"}
NEW = SAME | {
    BOOT: BOOT_MARK,
    f"{PACKAGE}/a.mpy": b"A" * 4000,
    f"{PACKAGE}/stages/b.mpy": bytes(range(256)) * 4,
    MAIN: MAIN_MARK + b" new",
}


class Cut(Exception):
    pass


class Board:
    def __init__(self, process):
        self._process, self.programs, self.cut_at = process, [], None

    def run(self, program):
        assert len(program) <= LONGEST_PROGRAM
        if self.cut_at == len(self.programs):
            self.cut_at = None
            raise Cut
        self.programs.append(program)
        print(json.dumps(program), file=self._process.stdin, flush=True)
        output = ""
        while "\x04" not in (line := self._process.stdout.readline() or "\x04MicroPython ended"):
            output += line
        if line[1:].strip():
            raise ProgramFailed(line[1:])
        return output

    def fill(self, files):
        self.run("wipe()")
        drive = Drive(self.run)
        for folder in sorted({folder.as_posix() for path in files for folder in Path(path).parents} - {"."}):
            drive.make_folder(folder)
        for path, data in files.items():
            drive.write(path, data)
        self.programs.clear()

    def contents(self):
        drive = Drive(self.run)
        return {path: drive.read(path, size) for path, size in drive.listing(*drive.names()).sizes.items()}

    def install(self, files=NEW, backup=None, record_bytes=15_000):
        installation = Installation(Drive(self.run), files, backup)
        installation.check_room(record_bytes)
        installation.back_up()
        installation.begin()
        installation.finish(lambda files: None)


@pytest.fixture(params=["VfsFat", "VfsLfs2"])
def board(request):
    words = [
        MICROPYTHON,
        "-X",
        "heapsize=64M",
        Path(__file__).with_name("drive_board.py"),
        request.param,
        "224",
    ]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield Board(process)


def package(files):
    return {path: data for path, data in files.items() if path == MAIN or path.startswith(PACKAGE)}


@pytest.mark.parametrize("closes_files", [True, False], ids=["host killed", "board restarted"])
def test_an_upgrade_can_stop_after_any_step(board, closes_files):
    mine = b"print('mine')\n"
    board.fill(OLD | STORED | {BOOT: mine})
    board.run("save()")
    for step in itertools.count():
        board.run("restore()")
        board.programs.clear()
        board.cut_at = step
        try:
            board.install()
            break
        except Cut:
            board.run("'file' in globals() and file.close()" if closes_files else "pass")
            board.run("power_up()")
        left = board.contents()
        assert MAIN not in left or package(left) in (OLD, package(NEW)), step
        board.install()
        assert board.contents() == NEW | STORED | {"boot-before-rocopa-1.py": mine}, step
    assert step > 30


def test_stored_files_come_back_after_the_drive_is_lost(board, tmp_path):
    backup = Backup(tmp_path / "backup.json")
    board.fill(OLD | STORED)
    installation = Installation(Drive(board.run), NEW, backup)
    installation.back_up()
    board.fill({f"{DATA}/settings": b"\xff" * 100})
    board.install(backup=backup)
    assert board.contents() == NEW | STORED


def test_a_backup_replaces_nothing_newer():
    since = {f"{DATA}/settings": STORED[f"{DATA}/events"], f"{DATA}/record-2": STORED[RECORD]}
    assert lost_files(STORED, since).keys() == {f"{DATA}/calibration", f"{DATA}/events"}


def test_an_unreadable_backup_is_named(tmp_path):
    (tmp_path / "backup.json").write_text("[")
    with pytest.raises(InputError, match=r"backup\.json"):
        Backup(tmp_path / "backup.json").read()


def test_the_same_files_are_not_written_again(board):
    board.fill(NEW)
    board.install()
    assert not [program for program in board.programs if program.startswith(("file =", "os."))]


def test_a_damaged_copy_never_gets_its_main_py(board):
    board.fill(OLD)
    run = board.run
    board.run = lambda program: run(program.replace("put(b'QUFB", "put(b'QUFC"))
    with pytest.raises(ProgramFailed, match=r"a\.mpy differs"):
        board.install()
    assert MAIN not in board.contents()


def test_what_is_accepted_leaves_room_and_what_is_refused_is_unchanged(board):
    files = (
        NEW | {f"{PACKAGE}/part{n}.mpy": b"p" * 1100 for n in range(16)} | {f"{PACKAGE}/a.mpy": bytes(20_000)}
    )
    old = OLD | {f"{PACKAGE}/a.mpy": b"a" * 20_000}
    for size in itertools.count(14_000, 2000):
        before = old | {"mine": bytes(size)}
        board.fill(before)
        try:
            board.install(files)
        except InputError as refusal:
            message = str(refusal)
            break
        drive = Drive(board.run)
        drive.make_folder(DATA)
        sizes = {"settings": 2500, "calibration": 200, "events": 3000, "record-1": 15_000, "events.new": 3000}
        for name, length in sizes.items():
            drive.write(f"{DATA}/{name}", bytes(length))
    assert size > 14_000  # even this fits only in the room that the old files leave
    assert "bytes short" in message
    assert board.contents() == before


def test_records_are_never_removed_to_make_room(board):
    before = OLD | STORED | {f"{DATA}/record-2": STORED[RECORD]}
    board.fill(before)
    with pytest.raises(InputError, match="rocopa records"):
        board.install(NEW | {f"{PACKAGE}/big.mpy": bytes(60_000)})
    assert board.contents() == before
