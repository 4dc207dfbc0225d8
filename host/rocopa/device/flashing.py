"""Installs the firmware on stock MicroPython, through mpremote's raw REPL."""

import ast
import base64
import contextlib
import hashlib
import io
import posixpath
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from rocopa.device.link import Link, open_port, resolve_port
from rocopa.device.relay import Relay, connect, identify
from rocopa.errors import InputError, LinkError, RocopaError, warn
from rocopa.toolchain.boards import Board
from rocopa.toolchain.build import build_id, firmware_sources
from rocopa.toolchain.image import MAIN, MAIN_MARK, PACKAGE, board_files
from rocopa_firmware import protocol

_Result = TypeVar("_Result")

_OLDEST_MICROPYTHON = (1, 23)
_MPY_ABI = (6, 3)
_ARCHITECTURES = {4: "armv6m", 7: "armv7emsp"}  # bits 10 to 13 of sys.implementation._mpy
_RECORD_BYTES = 28 * 1024  # with the settings and the log
_CHUNK_BYTES = 3072
_PROGRAM_S = 300  # hashing every file takes minutes on an emulated board


class _Timeouts(NamedTuple):
    probe_s: float  # for each try to find a running relay; a board at the REPL never answers
    restart_s: float
    first_reply_s: float  # asking faster than a board answers would queue up work for it without end


_SERIAL = _Timeouts(probe_s=1, restart_s=20, first_reply_s=2)
_SOCKET = _Timeouts(probe_s=3, restart_s=300, first_reply_s=30)  # long enough for an emulated board

_FACTS = """
import os, sys
i = sys.implementation
print(repr((i.version[:3], getattr(i, "_mpy", 0), os.uname().machine)))
"""
_STORAGE = """
import os
os.sync()
sizes = os.statvfs(".")
try:
    import vfs
    is_fat = any("Fat" in str(system) and os.getcwd() == path for system, path in vfs.mount())
except (ImportError, TypeError):  # MicroPython lists its mounts from 1.25 on
    is_fat = False
print(repr((sizes[0] * sizes[3], is_fat)))
"""
_HASHES = """
import binascii, hashlib, os
def walk(folder):
    for name, kind, *_ in os.ilistdir(folder):
        if kind == 0x4000:
            yield from walk(folder + "/" + name)
        else:
            yield folder + "/" + name
def digest(path):
    with open(path, "rb") as file:
        return binascii.hexlify(hashlib.sha256(file.read()).digest()).decode()
print(repr({path: digest(path) for path in walk(%r)}))
"""


def check_micropython(board: Board, version: tuple[int, ...], mpy: int, machine: str) -> None:
    shown = ".".join(map(str, version))
    if board.profile["machine"] not in machine or _ARCHITECTURES.get(mpy >> 10 & 15) != board.architecture:
        raise InputError(
            f"--board {board.name} needs an {board.profile['machine']}, but this is a {machine}."
        )
    if version < _OLDEST_MICROPYTHON or (mpy & 0xFF, mpy >> 8 & 3) != _MPY_ABI:
        raise InputError(
            f"the board runs MicroPython {shown} with .mpy ABI {mpy & 0xFF}.{mpy >> 8 & 3}, "
            "and the relay needs ABI 6.3. Install a MicroPython from 1.23 to 1.29."
        )


def _stop_running_relay(url: str, probe_s: float) -> bool:
    """A running relay ignores Ctrl-C, so ask it to restart into the REPL."""
    link = Link(open_port(url), timeout_s=probe_s)
    try:
        link.request(protocol.IDENTIFY)
    except LinkError:
        link.port.close()
        return False
    link.timeout_s = 10
    with contextlib.suppress(LinkError), contextlib.closing(link.port):  # the restart may cut off the reply
        link.request(protocol.MAINTENANCE)
    return True


def _retry(attempt: Callable[[], _Result], seconds: float) -> _Result:
    """A restarting board leaves USB for a while."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return attempt()
        except (LinkError, TransportError, OSError):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.5)


@contextlib.contextmanager
def _raw_repl(port: str, wait_s: float) -> Iterator[SerialTransport]:
    def enter() -> SerialTransport:
        transport = SerialTransport(resolve_port(port))
        try:
            with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it read when it fails
                transport.enter_raw_repl()
        except BaseException:
            transport.serial.close()
            raise
        return transport

    try:
        with contextlib.closing(_retry(enter, wait_s)) as transport:
            yield transport
    except (TransportError, OSError) as error:
        cause = " ".join(str(error).split())[-200:]
        raise LinkError(
            f"cannot install through MicroPython's REPL on {port}: {cause}. Is MicroPython on the board?"
        ) from None


def _ask(transport: SerialTransport, program: str) -> Any:
    output, complaint = transport.exec_raw(program, timeout=_PROGRAM_S)
    if complaint:
        raise TransportError(complaint.decode(errors="replace"))
    return ast.literal_eval(output.decode())


def _set_main_aside(transport: SerialTransport) -> None:
    """Without its main.py a half-copied relay cannot start. Somebody else's is kept."""
    if not transport.fs_exists(MAIN):
        return
    if transport.fs_readfile(MAIN).startswith(MAIN_MARK):
        transport.fs_rmfile(MAIN)
        return
    spare = next(
        name for n in range(1, 1000) if not transport.fs_exists(name := f"main-before-rocopa-{n}.py")
    )
    transport.exec(f"import os; os.rename({MAIN!r}, {spare!r})")
    warn(f"the board had a main.py of its own; it is now {spare}.")


def _write_file(transport: SerialTransport, path: str, data: bytes) -> None:
    """As base64, which is less than half as long as the escaped bytes that mpremote's own copy sends."""
    transport.exec(f"import binascii; f = open({path!r}, 'wb')")
    for first in range(0, len(data), _CHUNK_BYTES):
        transport.exec(
            f"f.write(binascii.a2b_base64({base64.b64encode(data[first : first + _CHUNK_BYTES])!r}))"
        )
    transport.exec("f.close()")


def _copy(transport: SerialTransport, files: dict[str, bytes], progress: Callable[[int], object]) -> None:
    for folder in sorted({"lib"} | {posixpath.dirname(path) for path in files} - {""}):
        if not transport.fs_exists(folder):
            transport.fs_mkdir(folder)
    wanted = {path: hashlib.sha256(data).hexdigest() for path, data in files.items() if path != MAIN}
    present = _ask(transport, _HASHES % PACKAGE)
    for path in present.keys() - wanted.keys():
        transport.fs_rmfile(path)
    for path, digest in wanted.items():
        if present.get(path) != digest:
            _write_file(transport, path, files[path])
        progress(1)
    if _ask(transport, _HASHES % PACKAGE) != wanted:
        raise RocopaError("the files on the board differ from those that were sent. Run the command again.")
    transport.fs_writefile(MAIN, files[MAIN])


def _warn_of_storage(transport: SerialTransport) -> None:
    free_bytes, is_fat = _ask(transport, _STORAGE)
    if is_fat:
        warn(
            "the board's file system is FAT, which a power cut can damage. docs/boards.md shows how to change it."
        )
    if free_bytes < _RECORD_BYTES and not transport.fs_exists("rocopa-data"):
        warn(f"only {free_bytes // 1024} KB of flash are left, too little to keep a disturbance record.")


def flash(port: str, board: Board, progress: Callable[[int], object] = lambda files: None) -> Relay:
    """Build, copy and verify the firmware, start it, and connect to it. Stored settings and records are kept."""
    files = board_files(board)
    if port == "virtual":
        from rocopa.emulation.virtual.board import flash_kept

        flash_kept(board)
        return connect(port, keep=True)
    timeouts = _SOCKET if port.startswith("socket:") else _SERIAL
    was_running = _stop_running_relay(resolve_port(port), timeouts.probe_s)
    with _raw_repl(port, timeouts.restart_s if was_running else 0) as transport:
        version, mpy, machine = _ask(transport, _FACTS)
        try:
            check_micropython(board, version, mpy, machine)
        except InputError:
            transport.serial.write(b"\r\x02\x04")  # back to whatever it ran
            raise
        if transport.eval("__import__('os').getcwd()") not in ("/", "/flash"):
            warn(
                "the board started from an SD card, so the relay is installed there and needs the card to start."
            )
        _set_main_aside(transport)
        _copy(transport, files, progress)
        if transport.fs_exists(protocol.MAINTENANCE_FLAG):  # our Ctrl-C came before main.py removed it
            transport.fs_rmfile(protocol.MAINTENANCE_FLAG)
        _warn_of_storage(transport)
        transport.serial.write(b"\r\x02\x04")  # the friendly REPL, then a soft reset, which runs main.py
    relay = _retry(
        lambda: identify(Link(open_port(resolve_port(port)), timeouts.first_reply_s)), timeouts.restart_s
    )
    if relay.build != build_id(firmware_sources()):
        relay.close()
        raise RocopaError(
            f"the board started build {relay.build}. Remove any other rocopa_firmware folder from it."
        )
    return relay
