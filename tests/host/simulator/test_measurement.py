"""The CTs and the front end."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from fixedpoint_ref.settings import CtRatio, Settings
from fixedpoint_ref.units import FRAME_S
from rocopa.simulator import OPEN, Acquisition, Ct, Fault, Scenario, Source, WildSample, run_scenarios
from rocopa.simulator.front_end import digitise
from rocopa.simulator.run import analogue_amperes

SETTINGS = Settings()
PEAK_A = math.sqrt(2) * np.repeat(SETTINGS.rated_secondary_a, 3)[:, None]
COUNTS_PER_A = 2048 / np.repeat(SETTINGS.full_scale_a, 3)[:, None]
DEAD = Scenario(hv_breaker=OPEN, lv_breaker=OPEN)


def counts(scenario, duration_s, **acquisition):
    scenario = replace(scenario, acquisition=Acquisition(**acquisition))
    return run_scenarios(SETTINGS, [scenario], duration_s)[0] * COUNTS_PER_A


@pytest.mark.parametrize(("burden_ohm", "remanence", "size"), [(2, 0, 1), (5, 0.6, 1), (5, -0.6, 0.5)])
def test_ct_time_to_saturate(primary_pu, burden_ohm, remanence, size):
    source = Source(0.1, x_over_r=20)
    scenario = Scenario(
        hv_source=source,
        lv_source=None,
        angle_deg=math.degrees(math.atan(20)) - 90,
        faults=(Fault(start_s=0, phases="ABCG"),),
        cts=(Ct(burden_ohm, remanence, size),) * 6,
    )
    error_a = (
        primary_pu([scenario], 0.06)[0, 0] * PEAK_A[0] - analogue_amperes(SETTINGS, [scenario], 0.06)[0, 0]
    )
    peak_a, omega = PEAK_A[0, 0] / abs(source.impedance_pu), 100 * math.pi

    def flux_beyond_knee_wb(time_s):
        """The flux of a fully offset current, less that at the knee."""
        decay = math.exp(-omega * time_s / 20)
        charge = peak_a / omega * (20 * (1 - decay) - math.sin(omega * time_s))
        linked = (burden_ohm + 0.61) * charge + 9e-4 * peak_a * (decay - math.cos(omega * time_s))
        return linked - math.sqrt(2) / omega * size * 220 * (1 - remanence)

    times_s = np.arange(0, 0.06, 1e-4)
    passed_s = next(time_s for time_s in times_s if flux_beyond_knee_wb(time_s) > 0)
    expected_s = brentq(flux_beyond_knee_wb, passed_s - 1e-4, passed_s)
    simulated_s = np.argmax(error_a > 0.3) * FRAME_S
    print(f"\nsaturates at {1e3 * simulated_s:.2f} ms, by hand {1e3 * expected_s:.2f} ms")
    assert simulated_s == pytest.approx(expected_s, abs=3 * FRAME_S)


def test_cts_start_in_steady_state_and_keep_their_remanence():
    loaded, dead = (replace(scenario, cts=(Ct(4, 0.6),) * 6) for scenario in (Scenario(), DEAD))
    waves, silence = analogue_amperes(SETTINGS, [loaded, dead], 0.2) / PEAK_A
    assert np.abs(waves[:, 625:] - waves[:, :-625]).max() < 1e-3
    assert np.abs(silence).max() < 1e-9


def test_a_one_ampere_ct_behaves_like_the_five_ampere_one(agrees):
    scenario = Scenario(faults=(Fault(start_s=0.02),), cts=(Ct(8, 0.5),) * 6)
    one_ampere = Settings(hv_ct=CtRatio(1200, 1), lv_ct=CtRatio(1200, 1))
    agrees(
        5 * analogue_amperes(one_ampere, [scenario], 0.06), analogue_amperes(SETTINGS, [scenario], 0.06), 1e-9
    )


def test_gain_error_open_circuit_and_polarity():
    cts = (Ct(gain_error=0.01), Ct(opens_s=0.02), *[Ct()] * 4)
    plain, faulty = analogue_amperes(SETTINGS, [Scenario(), Scenario(cts=cts)], 0.04)
    np.testing.assert_allclose(faulty[0], 1.01 * plain[0], atol=1e-9)
    np.testing.assert_array_equal(faulty[1, :156], plain[1, :156])
    assert np.abs(faulty[1, 170:]).max() < 1e-6
    swapped = digitise(Settings(reversed_cts=("lv_b",)), Acquisition(), plain)
    np.testing.assert_array_equal(
        swapped, digitise(SETTINGS, Acquisition(), plain) * np.c_[[1, 1, 1, 1, -1, 1]]
    )


def test_codes_are_whole_and_clip():
    scenario = Scenario(hv_source=Source(0.03), faults=(Fault(start_s=0.005),), cts=(Ct(0.1, size=10),) * 6)
    codes = counts(scenario, 0.1) + 2048
    np.testing.assert_allclose(codes, np.rint(codes), atol=1e-9)
    assert (round(codes.min()), round(codes.max())) == (0, 4095)


def test_offset_drift_and_a_wild_sample():
    wild = WildSample(100 * FRAME_S, channel=2, code=0)
    result = counts(DEAD, 0.1, offset_counts=(3,) * 6, drift_counts_per_s=(100,) * 6, wild_sample=wild)
    expected = np.tile(3 + 100 * FRAME_S * np.arange(result.shape[1]), (6, 1))
    expected[2, 100] = -2048
    np.testing.assert_allclose(result, expected, atol=0.501)


def test_noise_is_measured_against_rated_current():
    noise_a = digitise(SETTINGS, Acquisition(snr_db=30), np.zeros((6, 20000)))
    snr_db = 20 * np.log10(np.repeat(SETTINGS.rated_secondary_a, 3) / noise_a.std(axis=1))
    np.testing.assert_allclose(snr_db, 30, atol=0.25)


def test_the_pico_has_its_effective_bits_and_wide_codes():
    ramp = np.tile(np.linspace(-2040, 2040, 100_000), (6, 1))
    result = digitise(SETTINGS, Acquisition(pico_adc=True), ramp / COUNTS_PER_A) * COUNTS_PER_A
    assert 12 - math.log2((result - ramp).std() * math.sqrt(12)) == pytest.approx(8.7, abs=0.05)
    hits = np.bincount(np.rint(result + 2048).astype(int).ravel())
    assert sorted(np.argsort(hits)[-4:]) == [512, 1536, 2560, 3584]


def test_the_pico_converts_the_channels_in_turn(phasor):
    scenarios = [Scenario(), Scenario(acquisition=Acquisition(pico_adc=True))]
    together, in_turn = phasor(analogue_amperes(SETTINGS, scenarios, 0.04))
    late_s = np.angle(in_turn / together) / (100 * math.pi)
    np.testing.assert_allclose(late_s, np.arange(6) * FRAME_S / 6, atol=1e-7)
