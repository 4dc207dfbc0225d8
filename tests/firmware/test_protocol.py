import json
import struct
from dataclasses import asdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixedpoint_ref.parameters import derive
from fixedpoint_ref.settings import Settings
from rocopa.emulation.virtual.board import VirtualBoard
from rocopa.toolchain.boards import BOARDS
from rocopa_firmware import protocol

GOOD = {"parameters": asdict(derive(Settings())), "block_frames": 4}


@pytest.fixture(scope="module")
def board():
    return VirtualBoard(BOARDS["pico"])


def ask(board, command, payload=b"", before=b""):
    ask.sequence = (getattr(ask, "sequence", 0) + 1) % 65536
    board.output.clear()
    board.receive(before + protocol.encode(ask.sequence, command, payload))
    sequence, answered, reply = protocol.Decoder(1 << 20).feed(bytes(board.output))[-1]
    assert sequence == ask.sequence
    return answered, reply


def test_the_wire_format_is_fixed():
    assert protocol.encode(0x0102, protocol.IDENTIFY, b"hi") == b"#AgEBaGl8kdac\n"


@given(st.binary(max_size=80), st.binary(max_size=80), st.integers(1, 70))
def test_a_frame_survives_noise_before_it_and_any_chunking(noise, payload, chunk):
    stream, decoder = noise + protocol.encode(7, 3, payload), protocol.Decoder(200)
    frames = [frame for at in range(0, len(stream), chunk) for frame in decoder.feed(stream[at : at + chunk])]
    assert frames == [(7, 3, payload)]


def test_no_flipped_bit_or_cut_passes_as_another_frame():
    frame = protocol.encode(7, 3, b"payload")
    for at in range(len(frame)):
        assert protocol.Decoder(200).feed(frame[:at] + frame)[-1] == (7, 3, b"payload")
        for bit in range(8):
            damaged = frame[:at] + bytes([frame[at] ^ 1 << bit]) + frame[at + 1 :]
            assert protocol.Decoder(200).feed(damaged + b"\n") in ([], [(7, 3, b"payload")])


def test_an_endless_line_is_dropped():
    decoder = protocol.Decoder(100)
    for byte in b"#" + b"A" * 1000:
        decoder.feed(bytes([byte]))
    assert len(decoder._pending) <= 100


@given(noise=st.binary(max_size=300), command=st.integers(0, 127), payload=st.binary(max_size=60))
def test_the_board_answers_any_request_after_any_garbage(board, noise, command, payload):
    assert ask(board, command, payload, before=noise)[0] in (command | protocol.REPLY, protocol.REFUSED)
    assert json.loads(ask(board, protocol.IDENTIFY)[1])["protocol"] == protocol.VERSION


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"block_frames": 17}, b"block_frames"),
        ({"parameters": GOOD["parameters"] | {"cycle_frames": 157}}, b"cycle_frames is outside"),
        ({"parameters": GOOD["parameters"] | {"pickup": 2000.0}}, b"pickup is outside"),
        ({"parameters": GOOD["parameters"] | {"turn": [1]}}, b"turn needs 2"),
        ({"parameters": {}}, b"missing"),
    ],
)
def test_bad_parameters_are_refused_by_name(board, change, reason):
    answered, reply = ask(board, protocol.BEGIN, json.dumps(GOOD | change).encode())
    assert answered == protocol.REFUSED
    assert reason in reply


def test_frames_must_come_in_order_and_in_range(board):
    ask(board, protocol.BEGIN, json.dumps(GOOD).encode())
    first = struct.pack("<I6H", 0, *[2048] * 6)
    assert ask(board, protocol.INJECT, first)[0] == protocol.INJECT | protocol.REPLY
    assert ask(board, protocol.INJECT, first) == (protocol.REFUSED, b"expected frame 1")
    assert b"above 4095" in ask(board, protocol.INJECT, struct.pack("<I6H", 1, *[4096] * 6))[1]
