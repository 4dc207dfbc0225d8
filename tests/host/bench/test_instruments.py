"""The SCPI drivers, through PyVISA, against fakes that play what they are sent into the virtual board."""

import json
import socket

import numpy as np
import pytest

from fixedpoint_ref.settings import Settings
from host.bench.fakes import FakeRigol, FakeSiglent
from rocopa.bench.generators.virtual import Cables
from rocopa.bench.hookup import hookup
from rocopa.bench.waveforms import Waveform
from rocopa.cli import bench
from rocopa.device.relay import connect
from rocopa.errors import InputError


@pytest.fixture(params=[FakeRigol, FakeSiglent])
def fake(request, monkeypatch):
    relay = connect()
    monkeypatch.setattr(bench, "connect", lambda *_: relay)
    instrument = request.param(Cables(relay.virtual.hardware, 6, hookup=hookup(Settings(), "A")))
    instrument.relay = relay
    yield instrument
    instrument.close()


@pytest.fixture
def run(cli, fake, tmp_path):
    def run(tests="wiring"):
        words = ("--generator", fake.resource, "--port", "virtual", "--phases", "A", "--timeout", 2)
        status, _, err = cli("bench", *words, "--tests", tests, "--report", tmp_path / "r.html")
        return status, err

    return run


def outputs(fake):
    return [channel.on for channel in fake.channels.values()]


def test_tests_pass_through_the_instrument(fake, run, tmp_path):
    assert run("wiring,metering,pickup,high-set,external-fault")[0] == 0
    assert (fake.errors, fake.unsafe, outputs(fake)) == ([], False, [False, False])
    assert fake.identity in (tmp_path / "r.html").read_text()


def test_a_wrong_read_back_keeps_the_outputs_off(fake, run):
    fake.stuck_amplitude = 10.0
    status, err = run()
    assert (status, "reads back 10 Vpp" in err) == (3, True)
    assert not [command for command in fake.log if "OUTP" in command and command.endswith(" ON")]


def test_an_entry_in_the_error_queue_is_shown(fake, run):
    fake.fail_on = "*OPC?"
    status, err = run()
    assert (status, 'reports an error: -222,"Data out of range"' in err, outputs(fake)) == (
        3,
        True,
        [False, False],
    )


def test_a_time_out_is_named(fake, run):
    fake.mute = "*OPC?"
    status, err = run()
    assert (status, "*OPC? failed: no answer within 2 s" in err, outputs(fake)) == (3, True, [False, False])


def test_an_unknown_model_is_named_and_left_alone(fake, run):
    fake.identity = "ACME,FG-1,0,1"
    status, err = run()
    assert (status, "'ACME,FG-1,0,1', an unknown model" in err, fake.log) == (2, True, ["*IDN?"])


def test_a_dropped_connection_still_ends_with_the_outputs_off(fake, run):
    fake.hang_up_on = "*TRG" if isinstance(fake, FakeRigol) else "C1:BTWV MTRIG"
    assert (run()[0], outputs(fake)) == (3, [False, False])


@pytest.mark.parametrize(("failure", "status"), [(KeyboardInterrupt, 130), (OSError, 3)])
def test_an_interrupt_or_a_lost_board_turns_the_outputs_off_and_keeps_the_results(
    fake, run, tmp_path, failure, status
):
    port = fake.relay._link.port
    write = port.write

    def failing(data):
        if (tmp_path / "r.json").exists() and all(outputs(fake)):
            raise failure
        return write(data)

    port.write = failing
    assert (run()[0], outputs(fake)) == (status, [False, False])
    saved = json.loads((tmp_path / "r.json").read_text())
    assert (saved["verdict"], [check["passed"] for check in saved["checks"]]) == ("INCOMPLETE", [True])
    assert "INCOMPLETE" in (tmp_path / "r.html").read_text()


def test_no_instrument_is_a_link_error(cli, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        resource = f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        status, _, err = cli(
            "bench",
            "--generator",
            resource,
            "--port",
            "virtual",
            "--timeout",
            1,
            "--report",
            tmp_path / "r.html",
        )
    assert (status, err.count("\n"), resource in err) == (3, 1, True)


@pytest.mark.parametrize("volts", [3.3, 0.0, np.nan])
def test_a_waveform_outside_the_range_cannot_exist(volts):
    with pytest.raises(InputError, match="outside the board's input range"):
        Waveform(np.array([[1.65, volts], [1.65, 1.65]]))
