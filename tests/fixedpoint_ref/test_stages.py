"""Each integer stage against floating-point mathematics. The bounds are those of docs/arithmetic.md."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import waves
from fixedpoint_ref import pipeline
from fixedpoint_ref.parameters import derive
from fixedpoint_ref.settings import CtRatio, Protection, Settings, VectorGroup
from fixedpoint_ref.stages.max_sf import spread_to_hz
from fixedpoint_ref.units import CURRENT_PU, DEVIATION_HZ, ELEMENTS, FAST_WINDOW, PHASOR_PU, RATE_HZ, SECURE

GROUPS = [
    f"{hv}{lv}{clock}"
    for hv in ("YN", "D", "Z")
    for lv in ("yn", "d", "zn")
    for clock in range((hv == "YN") != (lv == "yn"), 12, 2)
]


@pytest.fixture(params=[50, 60])
def settings(request):
    return Settings(frequency_hz=request.param)


def elements(signals):
    raised = np.bitwise_or.reduce(signals["elements"])
    return {name for name, bit in ELEMENTS.items() if raised & bit}


def distorted(settings):
    currents = waves.fault(settings, 1500, 3.0, start=200)
    currents[0] += 0.3 * waves.sine(settings, 1500, hertz=130)
    return waves.reference(currents, settings)


def test_calibration_removes_offset_gain_and_skew(settings):
    skew, gain, offset = np.arange(6) / 6, np.linspace(0.95, 1.05, 6), np.arange(6) * 7 - 20
    late = np.array([waves.sine(settings, 600, 360 * settings.frequency_hz / RATE_HZ * s) for s in skew])
    parameters = replace(
        derive(settings),
        offset_q4=tuple(16 * offset),
        gain_q12=tuple(np.rint(10240 / gain).astype(int)),
        skew_q8=tuple(np.rint(256 * skew).astype(int)),
    )
    codes = waves.codes(10 * gain[:, None] * late, settings) + offset[:, None]
    current = pipeline.run(codes, parameters)["current"] / CURRENT_PU
    assert abs(current - 10 * waves.sine(settings, 600))[:, 1:].max() < 0.012


@pytest.mark.parametrize("group", GROUPS)
def test_through_current_leaves_no_operate_current(group):
    settings = Settings(vector_group=VectorGroup.parse(group), hv_ct=CtRatio(800, 1), lv_ct=CtRatio(3000, 5))
    positive = waves.load(settings, 400, 6)
    negative = 0.5 * waves.load(settings, 400, 6, hertz=-50)
    zero = np.repeat([3, -2], 3)[:, None] * waves.sine(settings, 400, 40)
    assert abs(waves.reference(positive + negative + zero, settings)["operate"]).max() / CURRENT_PU < 0.025


@pytest.mark.parametrize("group", GROUPS)
def test_current_into_one_side_is_all_operate_current(group):
    settings = Settings(vector_group=VectorGroup.parse(group))
    for side in ([1, 0], [0, 1]):
        currents = waves.load(settings, 400, 5) * np.repeat(side, 3)[:, None]
        operate = waves.reference(currents, settings)["operate"] / CURRENT_PU
        assert operate.max(axis=1) == pytest.approx([5] * 3, abs=0.02)


def test_a_wild_sample_never_reaches_the_operate_current(settings):
    currents = waves.load(settings, 300)
    currents[1, 200] = 20
    parameters = replace(derive(settings), skew_q8=(0, 43, 85, 128, 171, 213))
    assert (
        abs(pipeline.run(waves.codes(currents, settings), parameters)["operate"][:, 2:]).max() / CURRENT_PU
        < 0.05
    )


def test_restraint_is_a_fading_peak_hold(settings):
    currents = waves.load(settings, 1000, 10) * (np.arange(1000) < 300)
    peak = abs(currents).max(axis=0)
    expected = np.maximum.accumulate(peak / (255 / 256) ** np.arange(1000)) * (255 / 256) ** np.arange(1000)
    assert abs(waves.reference(currents, settings)["restraint"] / CURRENT_PU - expected).max() < 0.05


def test_delta_is_the_change_over_a_cycle(settings):
    signals, cycle = distorted(settings), derive(settings).cycle_frames
    for name in ("operate", "current"):
        expected = abs(signals[name][:, cycle:] - signals[name][:, :-cycle]).max(axis=0)
        assert abs(signals[f"delta_{name}"][cycle:] - expected).max() <= 2
        assert not signals[f"delta_{name}"][:cycle].any()


def test_steady_load_leaks_little_through_the_delta_filter(settings):
    assert waves.reference(waves.load(settings, 800, 1), settings)["delta_current"].max() / CURRENT_PU < 0.025


def test_a_through_fault_starts_secure_mode_and_an_internal_one_does_not(settings):
    through = waves.load(settings, 6000, np.where((np.arange(6000) >= 400) & (np.arange(6000) < 900), 8, 1))
    secure = np.flatnonzero(waves.reference(through, settings)["mode"] & SECURE)
    assert 405 <= secure[0] <= 410
    assert (secure[-1] - 900) / RATE_HZ == pytest.approx(0.5, abs=0.025)
    assert not (waves.reference(waves.fault(settings, 900, 5), settings)["mode"] & SECURE).any()


@pytest.mark.parametrize(
    ("load_pu", "start_quiet", "start", "opens"),
    [(0.8, True, 400, True), (0.0, True, 400, False), (0.8, False, 7000, False), (0.8, False, 8000, True)],
)
def test_the_fast_window_needs_a_second_of_quiet_load(load_pu, start_quiet, start, opens):
    settings = Settings()
    codes = waves.codes(waves.fault(settings, start + 200, 5, start, load_pu), settings)
    assert (
        pipeline.run(codes, derive(settings, start_quiet=start_quiet))["mode"] & FAST_WINDOW
    ).any() == opens


def test_the_complex_signal_is_a_circle_without_dc(settings):
    currents = waves.fault(settings, 900, 10, start=0, load_pu=0) + np.array([[6], [-6], [0], [0], [0], [0]])
    signals = waves.reference(currents, settings)
    phasor = (signals["real"] + 1j * signals["imaginary"])[0, 50:] / PHASOR_PU
    assert abs(abs(phasor) - 10).max() < 0.05
    assert np.diff(np.unwrap(np.angle(phasor))).mean() * RATE_HZ / 2 / np.pi == pytest.approx(
        settings.frequency_hz, abs=0.05
    )
    ratio = signals["envelope"][0, 50:] / PHASOR_PU / abs(phasor)
    assert ratio.min() > 0.969
    assert ratio.max() < 1.009


def test_lms_follows_the_full_complex_filter(settings):
    signals, nominal = distorted(settings), np.exp(2j * np.pi * settings.frequency_hz / RATE_HZ)
    phasor, weight, expected = signals["real"][0] + 1j * signals["imaginary"][0], nominal, []
    for before, now in itertools.pairwise(phasor[249:]):
        weight += (
            (now - before * weight)
            * before.conjugate()
            / (max(abs(now), abs(before)) ** 2 + (0.35 * PHASOR_PU) ** 2)
            / 8
        )
        expected.append((weight - nominal).imag * RATE_HZ / 2 / np.pi)
    assert np.ptp(expected[100:]) > 20
    assert abs(signals["deviation"][0, 250:] * DEVIATION_HZ - expected)[100:].max() < 0.35


def test_sf_is_the_standard_deviation_and_max_sf_ignores_quiet_phases(settings):
    signals, parameters = distorted(settings), derive(settings)
    windows = sliding_window_view(signals["deviation"] * DEVIATION_HZ, parameters.sf_frames, axis=1)
    sf_hz = spread_to_hz(signals["sf_spread"], parameters)[:, parameters.sf_frames - 1 :]
    assert abs(sf_hz - windows.std(axis=2, ddof=1)).max() < 1e-9
    assert (signals["max_sf"][400:] == signals["sf_spread"][:2, 400:].max(axis=0)).all()


@pytest.mark.parametrize(
    ("pu", "expected"),
    [
        (0.22, set()),
        (0.29, {"rocopa"}),
        (0.75, {"rocopa", "restrained", "no_dwell"}),
        (3.1, {"rocopa", "restrained", "no_dwell"}),
        (3.4, {"rocopa", "restrained", "no_dwell", "bipolar"}),
        (3.9, {"rocopa", "restrained", "no_dwell", "fast_delta", "bipolar"}),
        (12.8, {"rocopa", "restrained", "no_dwell", "fast_delta", "bipolar"}),
        (13.2, {"rocopa", "restrained", "no_dwell", "fast_delta", "bipolar", "high_set"}),
    ],
)
def test_each_element_starts_at_its_setting(settings, pu, expected):
    assert elements(waves.reference(waves.fault(settings, 1000, pu), settings)) - {"curvature"} == expected


@pytest.mark.parametrize(
    ("fault_pu", "expected"), [(0, set()), (0.2, set()), (0.45, {"curvature", "plateau"})]
)
def test_curvature_finds_a_weak_fault_between_inrush_pulses(settings, fault_pu, expected):
    flux = waves.sine(settings, 1000)
    currents = np.zeros((6, 1000))
    currents[0] = 1.5 * fault_pu * flux + 6 * np.maximum(flux - 0.3, 0)
    assert elements(waves.reference(currents, settings)) == expected


@pytest.mark.parametrize(
    ("fault_pu", "switched_on", "found"),
    [(0, True, False), (0.2, True, False), (0.6, True, True), (0.6, False, False)],
)
def test_plateau_finds_a_resistive_fault_between_inrush_pulses(settings, fault_pu, switched_on, found):
    settings = replace(settings, protection=Protection(plateau=switched_on))
    currents = np.zeros((6, 1200))
    currents[0] = 1.5 * fault_pu * waves.sine(settings, 1200, 90) + 9 * np.maximum(
        waves.sine(settings, 1200) - 0.2, 0
    )
    assert elements(waves.reference(currents, settings)) == ({"plateau"} if found else set())


def test_pickup_slope_and_sf_threshold_are_settings():
    def trips(currents, **protection):
        return bool(elements(waves.reference(currents, Settings(protection=Protection(**protection)))))

    weak = waves.fault(Settings(), 1000, 0.45, load_pu=1.2)
    assert trips(weak)
    assert not trips(weak, pickup_pu=0.5)
    assert not trips(weak, slope_percent=45)
    assert not trips(weak, sf_threshold_hz=1, curvature=False, plateau=False, restrained=False)


def test_a_batch_gives_what_its_records_give_alone(settings):
    records = [waves.codes(waves.fault(settings, 700, pu), settings) for pu in (0, 0.4, 12)]
    batch = pipeline.run_batch(records, derive(settings))
    for index, record in enumerate(records):
        for name, values in pipeline.run(record, derive(settings)).items():
            assert (batch[name][index] == values).all()
