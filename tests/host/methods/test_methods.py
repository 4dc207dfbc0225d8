"""Each paper's mathematics, on signals with known answers."""

from dataclasses import replace

import numpy as np
import pytest

import waves
from fixedpoint_ref.parameters import to_codes
from fixedpoint_ref.pipeline import first_trip
from fixedpoint_ref.protection import PUBLISHED_WINDOWS
from fixedpoint_ref.settings import Protection, Settings
from fixedpoint_ref.units import FRAME_S, FREQUENCY_HZ, RATE_HZ
from rocopa.methods import METHODS, dq0, energy_modes, mhst, published
from rocopa.methods.base import Records
from rocopa.methods.s_transform import Window, s_transform
from rocopa.simulator.catalogue import draw_case, simulate_cases
from rocopa.studies.fitting import fit_line, fit_tree

SETTINGS = Settings()
CYCLE = np.arange(50) / 50


def records(currents_pu):
    return Records(waves.codes(currents_pu, SETTINGS)[None], SETTINGS)


def simulated(events, count, settings=SETTINGS):
    cases = [draw_case(event, 7, number, settings) for event in events for number in range(count)]
    return Records(to_codes(simulate_cases(cases, settings, 0.15), settings), settings)


@pytest.mark.parametrize("hertz", [30, 50, 180])
def test_the_published_lms_settles_on_the_frequency_of_a_phasor(hertz):
    phasor = 3 * np.exp(2j * np.pi * hertz * FRAME_S * np.arange(30_000))
    remaining = (1 - 0.0001) ** 29_999  # the step stays at its least
    expected = (
        np.arccos(1 - (1 - remaining) * (1 - np.cos(2 * np.pi * hertz * FRAME_S))) * RATE_HZ / (2 * np.pi)
    )
    assert published.rocopa_hz(phasor)[-1] == pytest.approx(expected, rel=0.005)
    assert expected == pytest.approx(hertz, rel=0.03)


def test_a_lasting_error_raises_the_published_step():
    quarter_turns = 1j ** np.arange(400)
    assert published.rocopa_hz(quarter_turns)[-1] == pytest.approx(RATE_HZ / 4, rel=0.05)


@pytest.mark.parametrize("window", ["paper", "best", (59, 129)])
@pytest.mark.parametrize("frequency_hz", [50, 60])
def test_the_fixed_point_published_scheme_follows_floating_point(window, frequency_hz):
    settings = Settings(frequency_hz, protection=Protection(published_window=window))
    start, end, threshold_hz = settings.protection.published_reading(frequency_hz)
    batch = simulated(["inrush", "terminal-fault", "winding-fault"], 40, settings)
    which, samples = published.first_changes(batch, end + 1)
    index = published.as_set(batch).index[which]
    fixed, floating = (
        index[np.arange(len(which)), np.isfinite(index).argmax(axis=1)],
        published.max_sf_hz(samples, start, end),
    )
    assert len(which) > 100
    assert np.median(abs(fixed - floating)) < 0.1
    assert np.percentile(abs(fixed - floating), 95) < 0.6
    assert ((fixed < threshold_hz) != (floating < threshold_hz)).mean() < 0.04


def test_the_fixed_point_frequency_is_the_arc_cosine():
    signals, _ = simulated(["inrush"], 8).run_firmware(scheme="published")
    exact = np.arccos(np.minimum(1 + signals["weight_real"] / 2**28, 1)) * RATE_HZ / (2 * np.pi)
    assert exact.max() > 20
    assert abs(signals["frequency"] * FREQUENCY_HZ - exact).max() < 0.22


def test_the_published_verdict_comes_at_the_windows_last_sample():
    batch = records(waves.fault(SETTINGS, 900, 4))
    signals, _ = batch.run_firmware(scheme="published")
    assert (
        first_trip(signals["elements"])[0] - np.argmax(signals["position"][0] == 1)
        == PUBLISHED_WINDOWS["paper"][1]
    )


def test_otsu_and_the_best_threshold_split_two_groups():
    values = np.array([1, 2, 3, 3.5, 20, 21, 25])
    assert published.otsu_threshold(values) == 11.75
    assert published.best_threshold(values, values < 3.2) == 3.25
    assert published.error_rates(values, values < 3.2, 2.5) == pytest.approx((1 / 3, 0))


def test_the_energy_mode_is_the_greatest_singular_value_of_the_normalised_window():
    change = np.random.default_rng(1).normal(0.3, 1, (1, 3, 100))
    window = change[0, :, -64:].T
    singular = np.linalg.svd((window - window.mean(axis=0)) / abs(window).max(), compute_uv=False)[0]
    assert energy_modes.energy_mode(change)[0][0, -1] == pytest.approx(singular**2 / 64)


def test_one_phase_has_an_energy_of_a_half_and_the_delta_filter_cancels_it():
    sine = np.sin(2 * np.pi * np.arange(200) / 64) * np.array([[[7], [0], [0]]])
    assert energy_modes.energy_mode(sine)[0][0, -1] == pytest.approx(0.5)
    assert abs(energy_modes.delta_filter(sine)).max() < 1e-12


def test_45_degrees_is_an_energy_difference_of_a_tenth():
    assert energy_modes.slope_deg(np.array([[0, 0.1, 0.1, -0.1, -0.1]]), 1 / 3840)[0] == pytest.approx(
        [0, 26.565, 45, 0, -45], abs=1e-3
    )


def test_energy_modes_trip_on_noise_as_printed_and_cannot_see_a_fault_fed_from_one_side():
    noisy = waves.load(SETTINGS, 2000) + np.random.default_rng(1).normal(0, 0.02, (6, 2000))
    assert energy_modes.as_printed(records(noisy)).trip.any()
    assert not energy_modes.with_pickup(records(noisy)).trip.any()
    assert (
        np.nanmax(abs(energy_modes.with_pickup(records(waves.fault(SETTINGS, 900, 5, load_pu=0))).index))
        < 1e-6
    )


def test_parks_transform_of_a_balanced_set_is_constant():
    angle = np.linspace(0, 9, 40)
    phases = 2 * np.sin(angle + np.radians([[30], [-90], [150]])) + 0.25
    assert np.array(dq0.park(phases, angle)) == pytest.approx(np.outer([np.sqrt(3), 1, 0.25], np.ones(40)))


def test_a_balanced_fault_stays_on_the_d_axis_and_load_cancels():
    currents = waves.load(SETTINGS, 600)
    currents[:3, 300:] += 0.9 * waves.load(SETTINGS, 600)[:3, 300:]
    _, frames, delta_d, delta_q = dq0.trajectories(records(currents), with_voltage=False)
    assert frames[0, 0] == 300
    assert (delta_d[0], delta_q[0]) == (
        pytest.approx([0.9] * 39, abs=0.02),
        pytest.approx([0] * 39, abs=0.02),
    )


def test_the_line_is_fitted_on_the_side_that_separates():
    is_fault = np.array([True, True, False, False])
    line = fit_line(np.array([-1.0, -2, -1, -2]), np.array([3.0, 4, 0, 1]), is_fault)
    assert (line["line_pu"], line["fault_below"], line["training_missed"]) == (2, False, 0)


def test_clarkes_matrix_is_orthonormal():
    assert pytest.approx(np.eye(3)) == mhst.CLARKE @ mhst.CLARKE.T


def test_the_hyperbolic_window_peaks_at_zero_lag_and_leans():
    lag = np.linspace(-3, 3, 60_001)
    window = Window(16)(lag, 2)
    assert lag[window.argmax()] == pytest.approx(0, abs=1e-3)
    assert window[lag < 0].sum() > 1.5 * window[lag > 0].sum()
    assert np.trapezoid(Window(16, curvature=0)(lag, 2), lag) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("regulation", [1, 16])
def test_the_s_transform_equals_its_integral(regulation):
    def signal(t):
        return 0.4 + np.sin(2 * np.pi * t) + 0.5 * np.cos(4 * np.pi * t + 1) + 0.2 * np.sin(10 * np.pi * t)

    window, t = Window(regulation), np.linspace(-12, 12, 200_001)
    matrix = s_transform(signal(CYCLE), window)
    assert matrix.shape == (25, 50)
    assert matrix[0] == pytest.approx([0.4] * 50)
    for row, column in ((1, 0), (2, 17), (5, 33), (9, 49)):
        integral = np.trapezoid(signal(t) * window(CYCLE[column] - t, row) * np.exp(-2j * np.pi * row * t), t)
        assert matrix[row, column] == pytest.approx(integral, abs=1e-5)


def test_the_four_features_of_a_made_up_matrix():
    matrix = np.zeros((3, 4), dtype=complex)
    matrix[0], matrix[1], matrix[2] = (
        0.5,
        [10, 9.5, 2, 2.5],
        np.array([1, 2, 1, 2]) * np.exp(1j * np.array([1, -1, 1, -1])),
    )
    expected = [9 * 0.01, 0.25 / np.var([10, 9.5, 2, 2.5]), (100 - 90.25) * 10 / (2 * 0.5), 1]
    assert mhst.features(matrix, 0.02) == pytest.approx(expected)


def test_the_tree_learns_separable_classes():
    rows = np.zeros((30, 8))
    rows[:, 5] = np.arange(30)
    classes = ["inrush"] * 10 + ["internal"] * 10 + ["external"] * 10
    model = fit_tree({1: rows * 0, 4: rows}, classes)
    assert model["regulation"] == 4
    assert [mhst.leaf(model["tree"], row)["class"] for row in rows] == classes


def test_the_shipped_tree_beats_chance_on_another_seed():
    trips = mhst.decide(simulated(["inrush", "terminal-fault"], 50)).trip.any(axis=1)
    assert trips[:50].mean() < 0.2
    assert trips[50:].mean() > 0.8


@pytest.mark.parametrize("name", [name for name in METHODS if name != "dq0-voltage"])
def test_no_method_looks_ahead_and_all_take_a_silent_record(name):
    whole = simulated(["terminal-fault", "inrush"], 3)
    cut = replace(whole, codes=whole.codes[..., :800], _signals={})
    assert (METHODS[name](cut).trip[:, :790] == METHODS[name](whole).trip[:, :790]).all()
    assert not METHODS[name](records(np.zeros((6, 160)))).trip.any()
