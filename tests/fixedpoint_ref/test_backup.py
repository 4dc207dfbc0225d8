"""The phasors, and the elements, alarms and conditions that judge them, on waveforms whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

import rocopa
import waves
from fixedpoint_ref import pipeline
from fixedpoint_ref.parameters import derive
from fixedpoint_ref.settings import CtRatio, FrontEnd, Protection, Settings, VectorGroup
from fixedpoint_ref.stages.backup import backup
from fixedpoint_ref.stages.lull import lull
from fixedpoint_ref.stages.trip import trip
from fixedpoint_ref.units import ALARMS, CONDITIONS, CURRENT_PU, ELEMENTS, FRAME_S, PHASOR_PU, SECURE

START = 400
BETWEEN_A_AND_B = np.array([[1], [-1], [0]])


@pytest.fixture(params=[50, 60])
def settings(request):
    return Settings(frequency_hz=request.param)


def angles(settings, frames, radians=0.0):
    """Of three balanced phases."""
    return (
        2 * np.pi * settings.frequency_hz * FRAME_S * np.arange(frames)
        + radians
        - np.radians([[0], [120], [240]])
    )


def with_operate(settings, operate, load_pu=0.8):
    currents = waves.load(settings, operate.shape[1], load_pu)
    currents[:3, START:] += operate[:, START:]
    return currents


def raised(currents, settings, without=None):
    """The milliseconds from START to each element that operates."""
    signals = waves.reference(currents, settings)
    if without:
        signals = {name: values[None] for name, values in signals.items()}
        signals["conditions"] &= ~CONDITIONS[without]
        for stage in (lull, backup, trip):
            signals |= stage(signals, derive(settings))
    elements = signals["elements"].ravel()
    return {
        name: (np.argmax(elements & bit > 0) - START) * FRAME_S * 1000
        for name, bit in ELEMENTS.items()
        if (elements & bit).any()
    }


def protected(settings, **changes):
    return replace(settings, protection=Protection(**changes))


def test_phasors_against_their_true_sizes(settings):
    turn = angles(settings, 1200, 0.4)
    operate = 3 * np.sin(turn) + np.sin(turn[[0, 2, 1]]) + 0.8 * np.sin(2 * turn) + 0.6 * np.sin(5 * turn)
    signals = waves.reference(with_operate(settings, operate + 0.5 * BETWEEN_A_AND_B), settings)
    # A slot's mean passes 99 % of the fundamental, 97 % of the second harmonic and 85 % of the fifth.
    true = {
        "fundamental": 3.97,
        "positive": 2.98,
        "negative": 0.99,
        "second": 0.78,
        "fifth": 0.51,
        "offset": 0.5,
    }
    for name, pu in true.items():
        assert signals[name][700:] / PHASOR_PU == pytest.approx(pu, rel=0.035, abs=0.005), name


def test_a_sinusoid_leaks_into_no_other_harmonic(settings):
    signals = waves.reference(with_operate(settings, 10 * np.sin(angles(settings, 1200))), settings)
    for name in ("second", "fifth", "offset", "negative"):
        assert signals[name][700:].max() < 0.003 * 10 * PHASOR_PU, name


@examples(max_examples=120)
@given(
    hertz=st.sampled_from([50, 60]),
    group=st.sampled_from(["YNd1", "YNyn0", "YNd11", "Yyn0"]),
    fault_pu=st.just(0.35) | st.floats(0.35, 8),
    load_pu=st.just(1) | st.floats(0, 1),
    order=st.just(5) | st.integers(1, 24).map(lambda n: 2 * n + 1),
    radians=st.tuples(st.floats(0, 7), st.floats(0, 7)),
    pair=st.sampled_from([None, 0, 1, 2]),
)
def test_a_standing_fault_trips_within_50_ms_whatever_its_odd_harmonic(
    hertz, group, fault_pu, load_pu, order, radians, pair
):
    settings = Settings(hertz, vector_group=VectorGroup.parse(group))
    turn = angles(settings, START + 400, radians[0])
    if pair is not None:
        turn = turn[0]
    wave = np.sin(turn) + (0.1 if pair is None else 0.15) * np.sin(order * turn + radians[1])
    operate = fault_pu * (wave if pair is None else wave * np.roll(BETWEEN_A_AND_B, pair, axis=0))
    assert 0 < min(raised(with_operate(settings, operate, load_pu), settings).values(), default=999) <= 50


def test_the_restrained_element_has_a_level_and_a_switch(settings):
    turn = angles(settings, 1000)[0]
    currents = with_operate(settings, 0.6 * (np.sin(turn) + 0.05 * np.sin(5 * turn)) * BETWEEN_A_AND_B)
    assert list(raised(currents, settings)) == ["restrained"]
    assert list(raised(currents, protected(settings, restrained_pu=0.55))) == ["restrained"]
    assert not raised(currents, protected(settings, restrained_pu=0.65))
    assert not raised(currents, protected(settings, restrained=False))


def test_a_flat_topped_current_is_a_fault_and_a_peaked_one_is_over_fluxing(settings):
    turn = angles(settings, 2000)
    assert "restrained" in raised(with_operate(settings, np.clip(3 * np.sin(turn), -0.6, 0.6)), settings)
    # A flux a third above the knee draws the same current as three arcs do.
    for knee, trips in ((0.81, False), (0.75, True)):
        core = with_operate(settings, 9 * (np.sin(turn) - np.clip(np.sin(turn), -knee, knee)))
        assert ("restrained" in raised(core, settings)) == trips


@pytest.mark.parametrize("arc_share", np.arange(0.5, 0.91, 0.025).round(3))
def test_a_single_arc_of_any_depth_trips_or_raises_an_alarm(settings, arc_share):
    voltage = np.sin(angles(settings, 2000)[0])
    arc = voltage - np.clip(voltage, -arc_share, arc_share)
    currents = with_operate(settings, arc / np.mean(2 * arc * voltage) * BETWEEN_A_AND_B)
    signals = waves.reference(currents, protected(settings, alarm_s=0.1))
    assert signals["elements"].any() or (arc_share > 0.75 and (signals["backup"] & ALARMS["overflux"]).any())


@pytest.mark.parametrize("load_pu", [0, 0.3, 1])
def test_a_few_turns_trip_by_negative_sequence(settings, load_pu):
    currents = with_operate(
        settings, 0.054 * 3**0.5 * np.sin(angles(settings, 1700)[0]) * BETWEEN_A_AND_B, load_pu
    )
    times_ms = raised(currents, settings)
    assert list(times_ms) == ["negative_sequence"]
    assert 100 < times_ms["negative_sequence"] < 125
    for change in (
        {"negative_sequence": False},
        {"negative_sequence_pu": 0.06},
        {"negative_sequence_ms": 200},
    ):
        assert not raised(currents, protected(settings, **change)), change


@pytest.mark.parametrize("negative_pu", [0.06, 0.1])
def test_a_tap_error_that_cancels_a_turn_faults_positive_sequence_does_not_hide_it(settings, negative_pu):
    currents = waves.load(settings, 1700, 1)
    through = currents[:3].copy()
    currents[:3] *= 1 - negative_pu
    currents[0, START:] += 3 * negative_pu * through[0, START:]
    assert list(raised(currents, settings)) == ["negative_sequence"]


def test_negative_sequence_is_off_where_the_inputs_cannot_restrain_it(settings):
    currents = with_operate(settings, 0.1 * np.sin(angles(settings, 1700)[0]) * BETWEEN_A_AND_B, 0)
    assert raised(currents, settings)
    assert not raised(currents, replace(settings, front_end=FrontEnd(inputs=("diff_a", "diff_b", "diff_c"))))


def test_a_fully_offset_current_is_no_negative_sequence(settings):
    wide = 2 * (1 + np.sin(angles(settings, 1700)[0])) * BETWEEN_A_AND_B
    assert "negative_sequence" not in raised(with_operate(settings, wide), settings)


def test_gains_that_are_each_3_percent_out_never_trip(settings):
    gains = 0.97 + 0.06 * (np.arange(64)[:, None, None] >> np.arange(6)[:, None] & 1)
    currents = gains * waves.load(settings, 1500, 2)
    assert not pipeline.run_batch(waves.codes(currents, settings), derive(settings))["elements"].any()


@pytest.mark.parametrize("load_pu", [0.12, 0.3, 0.8])
@pytest.mark.parametrize("channel", [0, 4])
def test_a_lost_input_trips_no_phasor_element(settings, load_pu, channel):
    currents = waves.load(settings, 2000, load_pu)
    currents[channel, START:] = 0
    assert not {"restrained", "negative_sequence", "recurring"} & set(raised(currents, settings))


@pytest.mark.parametrize(
    ("strikes", "switched_on", "trips"), [(4, True, True), (3, True, False), (4, False, False)]
)
def test_flashovers_add_up(settings, strikes, switched_on, trips):
    cycles = (np.arange(2400) - START) * FRAME_S * settings.frequency_hz
    operate = (
        2 * np.sin(2 * np.pi * cycles) * (cycles % 2.5 < 0.5) * (cycles < 2.5 * strikes) * BETWEEN_A_AND_B
    )
    found = raised(with_operate(settings, operate), protected(settings, recurring=switched_on))
    assert list(found) == ["recurring"] * trips


def test_neither_a_chattering_switch_nor_a_train_of_surges_adds_up(settings):
    cycles = (np.arange(2400) - START) * FRAME_S * settings.frequency_hz
    pulses = 2 * np.sin(2 * np.pi * cycles) * (cycles % 2.5 < 0.5) * BETWEEN_A_AND_B
    assert not raised(with_operate(settings, pulses, load_pu=0), settings)
    assert not raised(with_operate(settings, 8 * np.exp(-25 * (cycles % 2.5)) * BETWEEN_A_AND_B), settings)


def test_a_heavy_fault_that_follows_a_swamping_external_one_trips(settings):
    turn = angles(settings, 1000)
    currents = waves.load(settings, 1000, 19)
    currents[:3, START:], currents[3:, START:] = 60 * np.sin(turn[:, START:]), 0
    assert 0 < raised(currents, settings)["restrained"] < 50


def test_a_clean_fault_trips_under_a_through_current_larger_than_itself(settings):
    turn = angles(settings, 1200)
    currents = waves.load(settings, 1200, 12)
    currents[:3, START:] += 6 * np.cos(turn[:, START:]) * np.array([[1], [1], [0.5]])
    assert (
        0 < raised(currents, replace(settings, rating_mva=0.05, hv_kv=0.04, lv_kv=0.023))["restrained"] < 50
    )


def test_three_arcs_are_a_fault(settings):
    voltage = np.sin(angles(settings, 1200))
    arcs = 1.5 * (voltage - voltage.clip(-0.55, 0.55))
    assert 0 < raised(with_operate(settings, arcs), settings)["restrained"] < 50


@pytest.mark.parametrize(
    ("group", "order", "share", "creeping_trips"),
    [("YNd1", 5, -0.2, False), ("YNd1", 7, 0.15, True), ("Yyn0", 7, 0.15, False)],
)
def test_a_current_like_that_of_over_fluxing_waits_unless_it_is_sudden(
    settings, group, order, share, creeping_trips
):
    settings = replace(settings, vector_group=VectorGroup.parse(group))
    turn = angles(settings, 2000)
    current = 0.45 * (np.sin(turn) - share * np.sin(order * turn))
    creeping = current * ((np.arange(2000) - START) / 600).clip(0, 1)
    assert 0 < raised(with_operate(settings, current), settings)["restrained"] < 50
    assert ("restrained" in raised(with_operate(settings, creeping), settings)) == creeping_trips


def test_a_fault_that_creeps_up_behind_a_floating_star_trips_after_a_hundred_cycles(settings):
    settings = replace(settings, vector_group=VectorGroup.parse("Yyn0"))
    turn = angles(settings, 17_000)
    current = 0.45 * (np.sin(turn) + 0.1 * np.sin(7 * turn)) * ((np.arange(17_000) - START) / 600).clip(0, 1)
    cycles = raised(with_operate(settings, current), settings)["restrained"] / 1000 * settings.frequency_hz
    assert 100 < cycles < 106


@pytest.mark.parametrize("spreads_frames", [25, 80, 200])
@pytest.mark.parametrize("offset_frames", [1, 450])
def test_a_fault_that_spreads_or_is_offset_behind_a_floating_star_is_sudden(
    settings, spreads_frames, offset_frames
):
    settings = replace(settings, vector_group=VectorGroup.parse("Yyn0"))
    turn, since = angles(settings, 1600), (np.arange(1600) - START).clip(0)
    three = 0.5 * (np.sin(turn) + 0.1 * np.sin(5 * turn))
    three -= three[:, [START]] * np.exp(-since / offset_frames)
    current = np.where(since > spreads_frames, three, (three[0] - three[1]) / 2 * BETWEEN_A_AND_B)
    assert 0 < raised(with_operate(settings, current), settings)["restrained"] < 100


def test_a_wild_sample_leaves_the_restraint_alone(settings):
    currents = waves.load(settings, 800, 1)
    currents[2, START] = 19
    assert waves.reference(currents, settings)["restraint"].max() < 1.05 * CURRENT_PU


def test_a_step_of_load_does_not_blind_the_backups(settings):
    turn = angles(settings, 1700)[0]
    currents = with_operate(settings, 0.4 * (np.sin(turn) + 0.15 * np.sin(5 * turn)) * BETWEEN_A_AND_B, 1)
    currents[:, :200] *= 0.1
    assert waves.reference(currents, settings)["mode"][START] & SECURE
    assert set(raised(currents, settings)) == {"restrained", "negative_sequence"}


def test_a_balanced_current_in_the_other_order_of_phases_is_no_negative_sequence(settings):
    assert not raised(with_operate(settings, 0.12 * np.sin(angles(settings, 1700)[[0, 2, 1]]), 0), settings)


def test_a_surge_is_no_fault(settings):
    surge = 12 * np.exp(-(np.arange(800) - START).clip(0) * FRAME_S / 0.0015) * np.array([[1], [0], [0]])
    assert not raised(with_operate(settings, surge), settings)
    assert "fast_delta" in raised(with_operate(settings, surge), settings, without="surge")


def test_load_that_leaks_after_dc_has_passed_is_no_fault_but_a_larger_current_is(settings):
    def leaking(pu):
        currents = waves.load(settings, 2400, 1)
        currents[:, 200:700] += 0.5 * currents[:, :1]
        currents[0, 900:] *= 1 + pu
        return currents

    assert not raised(leaking(-0.55), settings)
    assert {"rocopa", "restrained"} <= set(raised(leaking(-0.55), settings, without="ct_doubt"))
    assert "rocopa" in raised(leaking(3), settings)


def alarms(currents, settings):
    bits = waves.reference(currents, settings)["alarms"]
    return {name: np.argmax(bits & bit > 0) * FRAME_S for name, bit in ALARMS.items() if (bits & bit).any()}


def test_each_alarm_needs_its_own_current_for_its_time(settings):
    settings = protected(settings, alarm_s=0.3)
    turn, after = angles(settings, 3200), pytest.approx(START * FRAME_S + 0.32, abs=0.015)
    assert alarms(with_operate(settings, 0.2 * np.sin(turn)), settings) == {"standing_differential": after}
    assert not alarms(with_operate(settings, 0.12 * np.sin(turn), 0.3), settings)
    peaks = 4 * (np.sin(turn) - np.clip(np.sin(turn), -0.88, 0.88))
    assert alarms(with_operate(settings, peaks), settings) == {"overflux": after}
    assert not alarms(with_operate(settings, 4 * peaks.clip(0)), settings)  # inrush


def test_the_through_peak_fades_over_sixteen_cycles(settings):
    currents = waves.load(settings, 3000, 12) * (np.arange(3000) < START)
    peak = waves.reference(currents, settings)["through_peak"] / CURRENT_PU
    later = START + round(8 / settings.frequency_hz / FRAME_S)
    assert 11.3 < peak[START] <= 12
    # Each of the 128 slots takes up to one unit more, which by then comes to 0.4 pu at most.
    assert 0 < peak[START] * np.exp(-0.5) - peak[later] < 0.4


def small_unit(settings):
    cts = CtRatio.parse("75/1"), CtRatio.parse("1500/1")
    return Settings(settings.frequency_hz, 1, 11, 0.4, VectorGroup.parse("YNd1"), *cts)


def trip_ms_on_the_firmware(currents, settings, start):
    result = rocopa.replay(waves.amperes(currents, settings), settings)
    assert result.bit_exact
    return result.trip_time_s and 1000 * (result.trip_time_s - start * FRAME_S)


def test_an_earth_fault_that_fills_an_input_need_not_outlast_secure_mode(settings):
    settings = small_unit(settings)
    currents = waves.load(settings, 2400, 0.5)
    currents[:, START:1000] *= 50
    currents[0, 1400:] += 45 * waves.sine(settings, 1000)
    assert 0 < trip_ms_on_the_firmware(currents, settings, 1400) < 60


def test_nor_the_memory_of_a_wide_inrush(settings):
    settings = small_unit(settings)
    pulses = np.maximum(np.sin(angles(settings, 2000)) * [[1], [1], [-1]] + 0.35, 0) * [[0], [13], [-13]]
    currents = with_operate(settings, pulses, load_pu=0)
    currents[0, 1000:] += 45 * waves.sine(settings, 1000)
    assert waves.reference(currents, settings)["conditions"][1000] & CONDITIONS["ct_doubt"]
    assert 0 < trip_ms_on_the_firmware(currents, settings, 1000) < 30


def test_the_doubt_in_cts_ends_once_they_have_shown_no_error_for_25_cycles(settings):
    def trip_ms(start):
        currents = waves.load(settings, 7000, 1)
        currents[:, 200:700] += 0.5 * currents[:, :1]
        currents[:3, start:] += 0.6 * waves.sine(settings, 7000 - start) * BETWEEN_A_AND_B
        return min(raised(currents, settings).values()) - (start - START) * FRAME_S * 1000

    assert 24 < trip_ms(1500) * settings.frequency_hz / 1000 < 27
    assert 0 < trip_ms(5200) < 20


def test_a_fault_that_outweighs_the_error_of_swamped_cts_trips(settings):
    currents = waves.load(settings, 1400, 11)
    currents[:3, 800:] += (
        16 * (waves.sine(settings, 600, 60) + 0.2 * waves.sine(settings, 600, hertz=100)) * BETWEEN_A_AND_B
    )
    assert 50 < raised(currents, settings)["bipolar"] < 75


def test_noise_on_an_idle_side_is_no_dead_input(settings):
    currents = np.random.default_rng(1).normal(0, 0.02, (6, 3000))
    currents[:3] += 0.15 * waves.sine(settings, 3000) * BETWEEN_A_AND_B
    currents[3] += 0.035 * waves.sine(settings, 3000)
    signals = waves.reference(currents, settings)
    assert (signals["live"] & 8).any()
    assert not (signals["conditions"] & CONDITIONS["dead_input"]).any()
