"""The interposing CT and the ADC's reference and noise, and how the catalogue draws them."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from fixedpoint_ref.parameters import amperes_per_count
from fixedpoint_ref.settings import FrontEnd, Settings
from fixedpoint_ref.units import FRAME_S
from rocopa.errors import InputError
from rocopa.simulator import OPEN, Acquisition, Ct, InterposingCt, Scenario, ThroughDc, Transformer
from rocopa.simulator.catalogue import USUAL, World, analog_cases, draw_case, simulate_cases
from rocopa.simulator.front_end import PICO_REFERENCE_DROP_V, digitise
from rocopa.simulator.run import analogue_amperes

SETTINGS = Settings()
OMEGA = 2 * math.pi * 50
LOADED = Scenario(angle_deg=40, cts=(Ct(size=1000),) * 6, transformer=Transformer(knee_pu=1.5))


def before_and_after(scenario, ct, settings=SETTINGS):
    """In pu, over four cycles."""
    fitted = replace(scenario, acquisition=Acquisition(interposing_cts=(ct,) * 6))
    peak_a = math.sqrt(2) * np.repeat(settings.rated_secondary_a, 3)[:, None]
    return analogue_amperes(settings, [scenario, fitted], 0.08) / peak_a


@pytest.mark.parametrize(
    "settings", [SETTINGS, Settings(ct_connections=("delta-ac", "star"), phase_rotation="ACB")]
)
def test_a_load_leads_by_the_hand_calculation_from_the_first_sample(settings):
    ideal, real = before_and_after(LOADED, InterposingCt(0.03), settings)
    turning = np.exp(1j * OMEGA * FRAME_S * np.arange(625))
    phasors = 2 * (ideal / turning).mean(axis=1, keepdims=True)
    expected = (phasors * turning / (1 + 1 / (1j * OMEGA * 0.03))).real
    assert abs(real - expected).max() < 0.002 < 0.08 < abs(real - ideal).max()


def test_a_step_of_dc_droops_with_the_time_constant():
    step = ThroughDc(0.01, 1, decay_s=1e6, rise_s=1e-5)
    ideal, real = before_and_after(
        replace(LOADED, hv_breaker=OPEN, lv_breaker=OPEN, imposed=(step,)), InterposingCt(0.05)
    )[:, 0, 100:]
    since_s = np.arange(100, 625) * FRAME_S - 0.01
    assert real / ideal == pytest.approx(np.exp(-since_s / 0.05), rel=0.004)


@pytest.mark.parametrize("sign", [1, -1])
def test_it_saturates_when_the_flux_is_that_of_its_largest_sinusoid(sign):
    step = ThroughDc(0.01, 2 * sign, decay_s=1e6, rise_s=1e-5)
    real = before_and_after(
        replace(LOADED, hv_breaker=OPEN, lv_breaker=OPEN, imposed=(step,)), InterposingCt(100, 20)
    )[1, 0]
    assert (abs(real) > 1).sum() * FRAME_S == pytest.approx(20 / OMEGA / 2, abs=FRAME_S)
    assert abs(real[400:]).max() < 1e-6


def test_a_picos_reference_raises_the_bias_and_the_gain():
    per_count = amperes_per_count(SETTINGS)
    read = digitise(SETTINGS, Acquisition(reference_drop_v=PICO_REFERENCE_DROP_V), per_count * [0, 1000])
    # 1.65 V and 2.4557 V, against 3.27 V.
    assert read / per_count == pytest.approx(np.tile([19, 1028], (6, 1)))


@pytest.mark.parametrize("pico_adc", [False, True])
def test_a_quiet_adc_has_its_own_noise_and_the_rounding_alone(pico_adc):
    read = digitise(SETTINGS, Acquisition(noise_counts=0.8, pico_adc=pico_adc), np.zeros((6, 5000)))
    assert (read / amperes_per_count(SETTINGS)).std() == pytest.approx(math.hypot(0.8, 12**-0.5), rel=0.02)


@pytest.mark.parametrize(
    "make",
    [
        lambda: InterposingCt(0),
        lambda: InterposingCt(1, -1),
        lambda: Acquisition(interposing_cts=(InterposingCt(1),)),
        lambda: Acquisition(noise_counts=-1),
        lambda: Acquisition(reference_drop_v=30),
    ],
)
def test_an_impossible_part_is_refused(make):
    with pytest.raises(InputError, match="cannot simulate"):
        make()


def drawn(settings, world=USUAL, count=200):
    """The acquisitions, and their CTs' time constants and saturations, each (cases, 6)."""
    stages = [draw_case("inrush", 7, n, settings, world).scenario.acquisition for n in range(count)]
    values = [[(ct.time_constant_s, ct.saturation_pu) for ct in each.interposing_cts] for each in stages]
    return stages, *np.moveaxis(values, -1, 0)


def test_a_campaign_meets_every_kind_of_adc_and_cts_that_only_just_meet_the_requirement():
    stages, seconds, saturation_pu = drawn(SETTINGS)
    kinds = {
        (each.snr_db is None, each.noise_counts, each.pico_adc, each.reference_drop_v > 0) for each in stages
    }
    assert kinds == {
        (*noise, *board)
        for noise in ((True, 0.8), (False, None))
        for board in ((False, False), (True, False), (True, True))
    }
    for values, required in ((seconds, 0.4), (saturation_pu, 60)):
        assert required <= values.min() < 2 * required < values.max()
        assert (values.min(axis=1) < 1.1 * required).mean() > 0.2
        assert np.ptp(values, axis=1).min() > 0


def test_stated_cts_are_drawn_from_their_data_upwards():
    front_end = FrontEnd(
        interposing_winding_ohm=76, interposing_inductance_h=5.2, interposing_saturation_v=4.9
    )
    _, seconds, saturation_pu = drawn(Settings(front_end=front_end), World(worst=True), 10)
    # The burdens are 38.8 and 22.3 ohm, and the rated currents 3.007 and 5.230 A.
    assert seconds.min(axis=0) == pytest.approx(np.repeat([5.2 / 114.8, 5.2 / 98.3], 3), rel=1e-3)
    assert saturation_pu.min(axis=0) == pytest.approx(np.repeat([28.39, 19.06], 3), rel=1e-3)
    _, seconds, saturation_pu = drawn(
        Settings(front_end=front_end), World(worst=True, interposing_ct=(1, 9)), 2
    )
    assert (seconds.min(), saturation_pu.min()) == (1, 9)


@pytest.mark.parametrize("text", ["0.2", "0,40", "0.2,x", "0.2,40,1"])
def test_score_refuses_a_bad_interposing_ct(cli, text):
    status, _, err = cli("score", "--interposing-ct", text)
    assert (status, "--interposing-ct" in err) == (2, True)


def test_score_draws_the_interposing_ct_that_it_is_given(cli):
    words = "--events", "one-percent-fault", "--cases", 1, "--port", "reference", "--workers", 1, "--json"
    rows = [cli("score", *words, "--interposing-ct", ct)[1].splitlines()[0] for ct in ("0.001,60", "1,60")]
    assert [json.loads(row)["false_trips"] + json.loads(row)["missed"] for row in rows] == [1, 0]


def test_the_currents_at_the_pins_are_what_a_perfect_adc_would_read_and_do_not_clip():
    settings = Settings(reversed_cts=("hv_b",))
    cases = [draw_case(event, 7, 0, settings) for event in ("clipping-fault", "boot-in-inrush")]

    def read_by(**adc):
        stages = (Acquisition(interposing_cts=c.scenario.acquisition.interposing_cts, **adc) for c in cases)
        return [
            replace(c, scenario=replace(c.scenario, acquisition=a))
            for c, a in zip(cases, stages, strict=True)
        ]

    poor = read_by(pico_adc=True, snr_db=30, reference_drop_v=0.03, offset_counts=(9,) * 6)
    at_pins = analog_cases(poor, settings, 0.08) / amperes_per_count(settings)
    read = simulate_cases(read_by(), settings, 0.08) / amperes_per_count(settings)
    assert abs(np.clip(at_pins, -2048, 2047) - read).max() < 0.501
    assert abs(at_pins).max() > 2100
