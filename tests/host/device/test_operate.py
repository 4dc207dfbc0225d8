"""The commands that operate a relay, on the virtual board."""

import json

import comtrade
import numpy as np
import pytest

import waves
from fixedpoint_ref.settings import Settings
from rocopa.device.flashing import check_micropython
from rocopa.device.metering import calibrate, fit_sinusoid
from rocopa.device.relay import connect
from rocopa.device.stored import calibrated_amperes
from rocopa.emulation import analog
from rocopa.errors import InputError
from rocopa.recordings import write_recording
from rocopa.settings_file import load_settings, settings_text
from rocopa.toolchain.boards import BOARDS

SETTINGS = Settings(60, reversed_cts=("hv_c",))


@pytest.fixture
def run(cli, tmp_path):
    def run(*words):
        status, out, err = cli(*words, "--port", "virtual", "--json")
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()]

    (tmp_path / "s.toml").write_text(settings_text(SETTINGS))
    run("flash", "--board", "pyboard", "--settings", tmp_path / "s.toml")
    return run


def test_flashing_again_keeps_the_settings(run, cli, tmp_path):
    assert run("flash", "--board", "blackpill")[0]["in_service"]
    assert run("status")[0]["board"] == "blackpill"
    (tmp_path / "back.toml").write_text(cli("settings", "--port", "virtual")[1])
    assert load_settings(tmp_path / "back.toml") == SETTINGS


def test_a_played_fault_is_seen_logged_and_downloaded(run, cli, tmp_path):
    currents = waves.fault(SETTINGS, 2000, 1.5) * np.array([[1], [1], [-1], [1], [1], [1]])
    write_recording(tmp_path / "fault.csv", waves.amperes(currents, SETTINGS), SETTINGS)
    first, *_, last = run("monitor", "--play", tmp_path / "fault.csv")
    assert first["currents_a"]["lv_b"] == pytest.approx(0.8 * SETTINGS.rated_secondary_a[1], rel=0.01)
    assert (first["tripped"], last["tripped"]) == ([], ["rocopa"])
    assert "rocopa, phase AB" in [event["detail"] for event in run("events")]

    (record,), (again,) = run("records", "-o", tmp_path / "out"), run("records", "1", "-o", tmp_path / "out")
    assert record["file"] != again["file"]
    opened = comtrade.load(record["file"])
    assert (opened.analog_count, opened.total_samples, opened.status_channel_ids[0]) == (6, 1024, "TRIP")
    assert opened.trigger_time == pytest.approx(record["before_s"], abs=1e-5)
    replayed = json.loads(
        cli("replay", record["file"], "--settings", tmp_path / "out" / "record-1.toml", "--json")[1]
    )
    assert replayed["trip_time_s"] == pytest.approx(record["before_s"], abs=0.001)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["status"], "in service"),
        (["reset"], "in service"),
        (["events"], "settings_changed"),
        (["records"], "no records"),
        (["records", "--trigger"], "on request"),
        (["monitor", "--count", "1"], "operate (pu)"),
        (["calibrate", "--amps", "10"], "gain"),
        (["calibrate", "--clear"], "gain"),
    ],
)
def test_each_command_in_words(run, cli, words, expected):
    status, out, _ = cli(*words, "--port", "virtual")
    assert (status, expected in out) == (0, True)


def test_mistakes_are_named(run, cli):
    assert cli("records", "9", "--port", "virtual")[::2] == (
        2,
        "error: the board refused: there is no record 9.\n",
    )
    assert cli("calibrate", "--inputs", "ia", "--port", "virtual")[0] == 2
    assert cli("flash", "--board", "pico", "--port", "no-such-device")[0] == 3


def test_calibration_takes_out_offset_and_gain_and_refuses_a_wrong_burden():
    settings = Settings()
    with connect() as relay:
        relay.write_settings(settings)
        true = analog.playing(np.tile(10 * np.sqrt(2) * waves.sine(settings, 200), (6, 1)), settings, 6, 1e6)
        gains = np.linspace(0.93, 1.07, 6)[:, None]
        relay.virtual.hardware.source = lambda t: (true(t) - analog.MIDDLE_V) * gains + analog.MIDDLE_V + 0.03
        with pytest.raises(InputError, match=r"hv_a reads 9\.3\d* A, not 12 A"):
            calibrate(relay, 12)
        calibrate(relay, 10)
        relay.wait(0.05)
        fit = fit_sinusoid(calibrated_amperes(relay.snapshot(), *relay.running()), 50)
    assert abs(fit.phasor) == pytest.approx([10] * 6, rel=0.005)
    assert abs(fit.offset).max() < 0.05


@pytest.mark.parametrize(
    ("version", "mpy", "machine", "message"),
    [
        ((1, 22, 2), 4614, "Raspberry Pi Pico with RP2040", "ABI 6.2"),
        ((2, 0, 0), 4103, "Raspberry Pi Pico with RP2040", "ABI 7.0"),
        ((1, 25, 0), 7942, "Raspberry Pi Pico2 with RP2350", "needs an RP2040"),
    ],
)
def test_the_wrong_micropython_is_refused(version, mpy, machine, message):
    check_micropython(BOARDS["pico"], (1, 25, 0), 4870, "Raspberry Pi Pico with RP2040")
    with pytest.raises(InputError, match=message):
        check_micropython(BOARDS["pico"], version, mpy, machine)
