"""The relay in service, on the virtual board: outputs, supervision, storage and records."""

import numpy as np
import pytest

import waves
from fixedpoint_ref import pipeline
from fixedpoint_ref.parameters import Parameters
from fixedpoint_ref.settings import FrontEnd, Protection, Settings
from fixedpoint_ref.units import FRAME_S
from rocopa.conformance.stimuli import stimuli
from rocopa.device.link import Refused
from rocopa.device.relay import connect
from rocopa.emulation import analog
from rocopa.emulation.virtual.board import kept_folder
from rocopa.errors import InputError
from rocopa.replays.run import replay_batch
from rocopa_firmware import layout, protocol

SETTINGS = Settings()


@pytest.fixture
def board():
    with connect(keep=True) as relay:
        relay.write_settings(SETTINGS)
        yield relay


def play(relay, currents_a, after_s=0.0):
    hardware = relay.virtual.hardware
    hardware.source = analog.playing(
        currents_a, relay.read_settings(), relay.inputs, hardware.now_s + after_s
    )
    relay.wait(after_s + currents_a.shape[1] * FRAME_S)


def carry_load(relay, pu=1.0, seconds=1.1):
    hardware = relay.virtual.hardware
    hardware.source = analog.playing(waves.amperes(waves.load(SETTINGS, 200, pu), SETTINGS), SETTINGS, 6, 1e6)
    relay.wait(seconds)


def trip(relay):
    play(relay, waves.amperes(waves.fault(SETTINGS, 1400, 2), SETTINGS), after_s=0.6)
    relay.settle()


def names(relay):
    return [event.name for event in relay.events()]


def test_without_settings_it_stays_out_of_service_and_says_why():
    with connect() as relay:
        hardware = relay.virtual.hardware
        assert relay.settle()["reason"] == "no settings are stored"
        assert (hardware.healthy, hardware.trip, hardware.watchdog_fed_ms) == (False, False, None)


@pytest.mark.parametrize("how", ["command", "button"])
def test_a_trip_is_latched_until_a_reset(board, how):
    hardware = board.virtual.hardware
    trip(board)
    board.write_settings(SETTINGS)
    board.wait(0.5)
    assert (hardware.trip, hardware.led, board.status()["tripped"]) == (True, True, ["rocopa"])
    if how == "command":
        board.reset()
    else:
        hardware.button = True
        board.wait(0.02)
        assert hardware.trip
        board.wait(0.06)
    assert not hardware.trip
    assert (board.events()[-1].name, board.events()[-1].detail) == ("reset", how)


def test_a_reset_onto_a_standing_fault_trips_again(board):
    currents = waves.amperes(waves.fault(SETTINGS, 200, 2, start=0), SETTINGS)
    board.virtual.hardware.source = analog.playing(currents, SETTINGS, 6, 1e6)
    board.wait(0.3)
    board.reset()
    board.wait(0.01)
    assert board.virtual.hardware.trip
    assert names(board).count("trip") == 2


def test_a_trips_record_survives_a_power_cycle_and_replays_to_the_same_frame(board):
    trip(board)
    assert "after a gap of" in board.events()[-1].detail
    running = Parameters(**board.running()[1])
    board.close()
    with connect(keep=True) as again:
        assert (again.virtual.hardware.trip, again.status()["in_service"], "trip" in names(again)) == (
            False,
            True,
            True,
        )
        record = again.read_record(1)
    assert min(record.trigger_frame, record.codes.shape[1] - record.trigger_frame) * FRAME_S >= 0.1
    (result,) = replay_batch([record.currents_a], record.settings)
    assert ([result.element], result.phases) == (record.elements, record.phases) == (["rocopa"], "AB")
    assert record.scheme_revision == layout.SCHEME_REVISION > 1
    assert result.trip_time_s == pytest.approx(record.trigger_frame * FRAME_S, abs=0.002)
    exact = pipeline.run(record.codes, running)
    assert pipeline.first_trip(exact["trip"]) == record.trigger_frame


def test_records_on_request_never_push_out_a_trips():
    with connect(board="blackpill") as relay:
        relay.write_settings(SETTINGS)
        trip(relay)
        relay.trigger()
        relay.trigger()
        assert relay.record_numbers() == [1, 3]
        relay.reset()
        trip(relay)
        assert relay.record_numbers() == [4]


def test_injection_never_drives_the_trip_pin_nor_interrupts_service(board):
    stimulus = next(stimuli(1))
    assert board.inject(stimulus.codes, stimulus.parameters)["elements"].any()
    assert (board.virtual.hardware.trip, board.virtual.hardware.healthy) == (False, True)
    trip(board)  # the host has gone, in the middle of its injection
    assert board.virtual.hardware.trip
    board.virtual.hardware.blocks += 20_000
    board.wait(0.01)
    with pytest.raises(Refused, match="no injection has begun"):
        board._link.request(protocol.INJECT, bytes(16))


def test_an_exception_in_the_interrupt_is_logged_and_does_not_trip(board):
    sampler = board.virtual.relay.service.sampler
    working, sampler._interrupt = sampler._interrupt, lambda handle: 1 // 0
    board.wait(0.05)
    assert (board.virtual.hardware.healthy, board.virtual.hardware.trip) == (False, False)
    assert board.status()["reason"].startswith("exception: ZeroDivisionError")
    sampler._interrupt = working
    board.wait(1.1)
    assert board.virtual.hardware.healthy


def test_an_open_ct_drops_the_healthy_pin(board):
    board.write_settings(Settings(protection=Protection(open_ct_blocks=True)))
    currents = waves.load(SETTINGS, 3000)
    currents[4, 500:] = 0
    play(board, waves.amperes(currents, SETTINGS)[:, :2900])
    assert (board.status()["open_ct"], board.virtual.hardware.healthy, board.virtual.hardware.trip) == (
        True,
        False,
        False,
    )
    assert "open_ct" in names(board)


def test_refused_values_leave_the_stored_ones(board):
    with pytest.raises(InputError, match="gain_q12 is outside"):
        board.write_calibration({"offset_q4": [0] * 6, "gain_q12": [9000] * 6})
    with pytest.raises(Refused):
        board._link.request(protocol.WRITE_SETTINGS, b'{"parameters": {}}')
    assert (board.status()["in_service"], board.read_settings()) == (True, SETTINGS)


@pytest.mark.parametrize("name", ["settings", "calibration"])
def test_a_damaged_file_keeps_it_out_of_service_until_it_is_stored_again(board, name):
    calibration = board.read_calibration()
    board.write_calibration(calibration)
    path = kept_folder() / "rocopa-data" / name
    path.write_bytes(path.read_bytes().replace(b"0", b"1", 1))
    board.close()
    with connect(keep=True) as relay:
        assert relay.settle()["reason"] == f"the stored {name} file is damaged"
        relay.write_settings(SETTINGS) if name == "settings" else relay.write_calibration(calibration)
        assert relay.status()["in_service"]


def test_three_inputs_must_be_mapped_and_can_go_to_any_cts():
    with connect(board="pico-3ch") as relay:
        with pytest.raises(InputError, match=r"front_end\.inputs"):
            relay.write_settings(SETTINGS)
        relay.write_settings(Settings(front_end=FrontEnd(inputs=("lv_c", "none", "hv_b"))))
        relay.virtual.hardware.source = lambda time_s: analog.idle(time_s) + np.array([[0.1], [0.3], [-0.2]])
        relay.wait(0.05)
        assert (relay.snapshot().mean(axis=1) - 2048) * analog.VOLTS_PER_COUNT == pytest.approx(
            [0, -0.2, 0, 0, 0, 0.1], abs=0.002
        )


def test_a_standing_differential_is_logged_but_leaves_the_relay_healthy(board):
    board.write_settings(Settings(protection=Protection(alarm_s=0.1)))
    currents = waves.load(SETTINGS, 1500, 0.8) * np.repeat([1.25, 1], 3)[:, None]
    play(board, waves.amperes(currents, SETTINGS))
    status = board.status()
    assert (status["alarms"], status["tripped"], board.virtual.hardware.healthy) == (
        ["standing_differential"],
        [],
        True,
    )
    carry_load(board, 0.8, 0.1)
    assert [name for name in names(board) if "differential" in name] == [
        "standing_differential",
        "standing_differential_cleared",
    ]
