"""The whole firmware on a real MicroPython interpreter, with the stages as bytecode."""

import os
import select
import subprocess

import pytest

from rocopa.conformance import conform
from rocopa.link import Link, Refused
from rocopa.relay import Relay

SERVE = """
import sys
from rocopa_firmware.core import BytecodeCore
from rocopa_firmware.relay import Relay
identity = {"board": "unix", "build": "", "platform": "unix", "most_frames": 32}
relay = Relay(BytecodeCore(), identity, sys.stdout.buffer.write)
while line := sys.stdin.buffer.readline():
    relay.server.receive(line)
"""


class Pipe:
    name, in_waiting = "unix MicroPython", 0

    def __init__(self, process):
        self.process = process

    def write(self, data):
        os.write(self.process.stdin.fileno(), data)

    def read(self, size):
        ready = select.select([self.process.stdout], [], [], 0.05)[0]
        return os.read(self.process.stdout.fileno(), 65536) if ready else b""


@pytest.fixture
def link(micropython):
    program, folder = micropython
    with subprocess.Popen(
        [program, "-c", SERVE], cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        yield Link(Pipe(process))


def test_it_conforms(link):
    result = conform(Relay(link), 5000)
    assert result.first_mismatch is None
    assert all(result.element_frames.values())


def test_it_refuses_garbage_and_carries_on(link):
    link.port.write(bytes(range(256)) + b"#A\n#====\n#\xff\xfe\n")
    for command, payload in ((2, b"{"), (2, b"[]"), (2, b"\xff"), (3, b"\0" * 16), (99, b"")):
        with pytest.raises(Refused):
            link.request(command, payload)
    assert Relay(link).board == "unix"
