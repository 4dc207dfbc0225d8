"""The link over a port that loses, cuts and garbles."""

import errno
import os
import socket
import time

import numpy as np
import pytest
import serial

from fixedpoint_ref import pipeline
from rocopa.conformance.comparison import compare_signals
from rocopa.conformance.stimuli import stimuli
from rocopa.device.link import Link, open_port
from rocopa.device.relay import Relay
from rocopa.errors import LinkError
from rocopa_firmware import protocol

DAMAGE = {
    "lost": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "flipped": lambda data: data[:9] + bytes([data[9] ^ 4]) + data[10:],
    "noisy": lambda data: np.random.default_rng(0).bytes(99) + data,
    "doubled": lambda data: data + data,
}


@pytest.mark.parametrize("direction", ["request", "reply"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_to_every_other_frame_changes_no_result(direction, damage):
    port = open_port("virtual://pico")
    write, count = port.write, iter(range(1000))

    def faulty_write(data):
        spoil = DAMAGE[damage] if next(count) % 2 == 0 else bytes
        write(spoil(data) if direction == "request" else data)
        if direction == "reply":
            port.board.output[:] = spoil(bytes(port.board.output))

    link = Link(port)
    relay = Relay(link)
    port.write, link.timeout_s = faulty_write, 0.02
    stimulus = next(stimuli(1))
    firmware = relay.inject(stimulus.codes, stimulus.parameters)
    assert compare_signals(firmware, pipeline.run(stimulus.codes, stimulus.parameters)) == (0, None)


def test_a_lost_first_reply_is_not_taken_for_a_slow_board(monkeypatch):
    port = open_port("virtual://pico")
    write, lost, clock = port.write, [True], [0.0]
    port.write = lambda data: lost.pop() if lost else write(data)
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(time, "sleep", lambda seconds: clock.append(clock.pop() + seconds))
    link = Link(port)
    Relay(link)
    assert (clock[0] > 2, link.timeout_s) == (True, 2)


@pytest.mark.skipif(os.name == "nt", reason="the group is Linux's")
def test_a_forbidden_port_names_the_group(monkeypatch):
    def forbid(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", forbid)
    with pytest.raises(LinkError, match=r"Permission denied.*dialout"):
        open_port("a-port")


def test_a_port_that_only_echoes_is_an_error():
    with pytest.raises(LinkError, match="no reply from loop://"):
        Relay(Link(open_port("loop://"), timeout_s=0.02))


def test_a_port_that_closes_is_an_error():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = open_port(f"socket://127.0.0.1:{server.getsockname()[1]}")
        server.accept()[0].close()
        with pytest.raises(LinkError, match="lost the link"):
            Relay(Link(port))


def test_another_protocol_version_is_named(monkeypatch):
    link = Link(open_port("virtual://pico"))
    monkeypatch.setattr(link, "request", lambda *_: b'{"protocol": %d}' % (protocol.VERSION + 1))
    with pytest.raises(LinkError, match="speaks protocol 2"):
        Relay(link)


@pytest.mark.parametrize("port", ["no-such-device", "nonsense://x"])
def test_a_dead_port_gives_one_line_and_status_3(cli, port):
    status, out, err = cli("conform", "--port", port)
    assert (status, out, err.count("\n")) == (3, "", 1)
    assert port in err
