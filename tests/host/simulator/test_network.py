"""The primary circuit against hand calculations."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest

from fixedpoint_ref.settings import Settings, VectorGroup
from fixedpoint_ref.units import FRAME_S
from rocopa.simulator import (
    OPEN,
    Breaker,
    Fault,
    Limiter,
    Load,
    Neighbour,
    Scenario,
    Source,
    Transformer,
    WindingFault,
)

# Magnetising current and core loss too small to show in a hand calculation.
LINEAR = Transformer(knee_pu=100, core_loss_pu=1e-5)
RADIAL = Scenario(lv_source=None, transformer=LINEAR)
SOURCE_PU = Source().impedance_pu
THROUGH_PU = SOURCE_PU + LINEAR.impedance_pu
SEQUENCE = np.exp(-2j * np.pi / 3 * np.arange(3))
GROUPS = [
    VectorGroup(hv, lv, clock)
    for hv in ("Y", "YN", "D", "Z", "ZN")
    for lv in ("y", "yn", "d", "z", "zn")
    for clock in range(hv.startswith("Y") != lv.startswith("y"), 12, 2)
]


def frame(time_s):
    return round(time_s / FRAME_S)


def test_load_balances_for_every_vector_group(primary_pu, phasor, agrees):
    scenario = replace(RADIAL, load=Load(0.8))
    currents = np.array([phasor(primary_pu([scenario], 0.005, Settings(vector_group=g))[0]) for g in GROUPS])
    lag = np.exp(-1j * np.radians([[30 * group.clock] for group in GROUPS]))
    agrees(-currents[:, 3:], currents[:, :1] * lag * SEQUENCE, 1e-3)
    agrees(np.abs(currents), 0.8, 1e-3)


@pytest.mark.parametrize(("nominal_hz", "actual_hz"), [(50, 47), (50, 50), (60, 62)])
def test_two_sources_start_in_steady_state(primary_pu, phasor, agrees, nominal_hz, actual_hz):
    scenario = Scenario(frequency_hz=actual_hz, transfer_pu=-0.7, transformer=LINEAR, angle_deg=40)
    waves = primary_pu([scenario], 0.1, Settings(frequency_hz=nominal_hz))[0]
    late = phasor(waves, actual_hz)
    turning = np.exp(2j * np.pi * actual_hz * FRAME_S * np.arange(waves.shape[1]))
    agrees(waves, (late[:, None] / (1 + 1j * actual_hz / 2000) * turning).imag, 1e-4)
    agrees(np.abs(late), 0.7 * nominal_hz / actual_hz, 2e-3)
    assert (late[0] / cmath.rect(1, math.radians(40))).real < 0


def test_the_papers_core_starts_in_steady_state(primary_pu):
    waves = primary_pu([Scenario(lv_breaker=OPEN)], 0.2)[0]
    four_cycles = frame(0.08)
    assert np.abs(waves[:, four_cycles:] - waves[:, :-four_cycles]).max() < 1e-3
    assert 0.045 < waves[0].max() < 0.0565


def test_tap_error_changes_the_ratio_at_twice_rated_load(primary_pu, phasor, agrees):
    scenario = replace(RADIAL, load=Load(2.0), transformer=replace(LINEAR, tap_error=0.1))
    agrees(np.abs(phasor(primary_pu([scenario], 0.04)[0])), [2.2] * 3 + [2.0] * 3, 1e-3)


def test_fault_levels(primary_pu, phasor, agrees):
    earthing_pu = 0.3 * complex(0.1, 1)
    turn = cmath.rect(1, 2 * math.pi / 3)
    double_earth_pu = 1 / (THROUGH_PU + THROUGH_PU * earthing_pu / (THROUGH_PU + earthing_pu))
    split = earthing_pu / (THROUGH_PU + earthing_pu)
    expected = {
        ("ABC", 0.0): 1 / THROUGH_PU,
        ("ABC", 0.5): 1 / (THROUGH_PU + 0.5),
        ("BC", 0.5): math.sqrt(3) / (2 * THROUGH_PU + 0.5),
        ("BG", 0.1): 3 / (2 * THROUGH_PU + earthing_pu + 0.3),
        ("BCG", 0.0): double_earth_pu * (turn**2 - turn * split - (1 - split)),
    }
    faults = [
        Fault(start_s=0.01, side="lv", internal=False, phases=phases, resistance_pu=resistance_pu)
        for phases, resistance_pu in expected
    ]
    currents = phasor(primary_pu([replace(RADIAL, faults=(fault,)) for fault in faults], 0.5))
    # The earthing branch is beyond the CT too, so the CT lacks the fault's zero sequence.
    by_hand = np.abs(list(expected.values()))
    by_hand[3] *= 2 / 3
    by_hand[4] = abs(double_earth_pu * (turn**2 - turn * split))
    agrees(np.abs(currents[:, 4]) / by_hand, 1, 2e-3)


def test_an_internal_fault_is_inside_the_cts_and_an_external_one_outside(primary_pu, phasor, agrees):
    scenarios = [
        Scenario(
            transformer=LINEAR, transfer_pu=0, faults=(Fault(start_s=-1, phases="ABC", internal=inside),)
        )
        for inside in (True, False)
    ]
    internal, external = np.abs(phasor(primary_pu(scenarios, 0.04)))
    back_feed_pu = 1 / abs(LINEAR.impedance_pu + Scenario().lv_source.impedance_pu)
    agrees(internal, [1 / abs(SOURCE_PU)] * 3 + [back_feed_pu] * 3, 1e-3)
    agrees(external, back_feed_pu, 1e-3)


@pytest.mark.parametrize(
    ("group", "passes"), [("YNd1", True), ("ZNy1", True), ("Yd1", False), ("Dyn11", False)]
)
def test_only_an_earthed_winding_feeds_zero_sequence(primary_pu, phasor, group, passes):
    scenario = replace(RADIAL, faults=(Fault(start_s=-1, internal=False),))
    currents = phasor(primary_pu([scenario], 0.04, Settings(vector_group=VectorGroup.parse(group)))[0])
    assert abs(currents[:3].mean()) > 1 if passes else abs(currents[:3].mean()) < 1e-4


def test_winding_fault_level(primary_pu, phasor, agrees):
    shares = np.array([0.03, 0.2, 0.9])
    faults = [WindingFault(start_s=-1, share=share, limb=1, resistance_pu=1e-4) for share in shares]
    scenarios = [replace(RADIAL, faults=(fault,)) for fault in faults]
    currents = phasor(primary_pu(scenarios, 0.04, Settings(vector_group=VectorGroup("YN", "yn", 0))))
    section_pu = complex(faults[0].section_resistance_pu, faults[0].section_leakage_pu)
    loop_pu = SOURCE_PU + LINEAR.impedance_pu / 2 + section_pu / shares + 1e-4 / shares**2
    agrees(np.abs(currents[:, 1] * loop_pu), 1, 1e-3)


@pytest.mark.parametrize("side", ["hv", "lv"])
@pytest.mark.parametrize("air_core_pu", [0.13, 0.38])
def test_first_inrush_peak(primary_pu, agrees, side, air_core_pu):
    source = Source(0.05, x_over_r=1e4)
    core = Transformer(x_over_r=1e4, air_core_pu=air_core_pu, knee_pu=1.2, remanence_pu=(0.8, 0, 0))
    breakers = {"hv_breaker": OPEN, "lv_breaker": OPEN, f"{side}_breaker": Breaker.at(0.02)}
    scenario = Scenario(hv_source=source, lv_source=source, transfer_pu=0, transformer=core, **breakers)
    waves = primary_pu([scenario], 0.04, Settings(vector_group=VectorGroup("YN", "yn", 0)))[0]
    assert np.abs(waves[:, : frame(0.02) - 1]).max() < 1e-6
    agrees(waves[0 if side == "hv" else 3].max(), (2 + 0.8 - 1.2) / (0.05 + air_core_pu) + 0.02, 2e-3)


def test_remanence_waits_for_a_late_pole(primary_pu, agrees):
    core = Transformer(remanence_pu=(0.8, 0, 0))
    scenarios = [
        replace(RADIAL, transformer=core, hv_breaker=Breaker((time_s, 0.01, 0.01))) for time_s in (0.02, 0.1)
    ]
    early, late = primary_pu(scenarios, 0.12, Settings(vector_group=VectorGroup("YN", "yn", 0)))[:, 0]
    assert np.abs(late[: frame(0.099)]).max() < 1e-6
    agrees(late.max(), early.max(), 1e-3)


def test_a_neighbours_inrush_saturates_the_core_the_other_way(primary_pu):
    core = Transformer(knee_pu=1.12, remanence_pu=(0.8, -0.4, -0.4))
    scenario = Scenario(
        hv_source=Source(0.2, 8),
        lv_source=None,
        transformer=core,
        neighbour=Neighbour(Breaker.at(0.02), core),
    )
    phase_a = primary_pu([scenario], 0.3)[0, 0]
    assert np.abs(phase_a[: frame(0.02)]).max() < 0.01
    assert phase_a[frame(0.28) :].min() < min(-0.5, 2 * phase_a[: frame(0.06)].min())


def test_over_excitation_peak(primary_pu, agrees):
    source = Source(profile=((0.02, 1.0), (0.12, 1.4)))
    scenario = replace(RADIAL, hv_source=source, transformer=Transformer(knee_pu=1.2))
    phase_a = primary_pu([scenario], 0.2, Settings(vector_group=VectorGroup("YN", "yn", 0)))[0, 0]
    agrees(np.ptp(phase_a[frame(0.16) :]) / 2, 0.02 + (1.4 - 1.2 - 0.02 * 0.1228) / (0.0628 + 0.25), 5e-3)


def test_load_steps_and_harmonics(primary_pu, phasor, agrees):
    load = Load(0.3, steps=((0.05, 1.0),), harmonics=((5, 0.2),))
    waves = primary_pu([replace(RADIAL, load=load)], 0.15)[0, 3]
    load_pu = 1 / phasor(-waves) * cmath.rect(1, -math.pi / 6) - THROUGH_PU

    def at_fifth(impedance_pu):
        return complex(impedance_pu.real, 5 * impedance_pu.imag)

    agrees(abs(phasor(waves[: frame(0.045)])), 0.3, 1e-2)
    agrees(abs(phasor(waves)), 1.0, 1e-2)
    fifth_pu = abs(np.fft.rfft(waves[-625:])[20]) * 2 / 625 * abs(1 + 250j / 2000)
    agrees(fifth_pu, 0.2 * abs(at_fifth(load_pu) / at_fifth(load_pu + THROUGH_PU)), 1e-2)


def test_a_growing_fault_falls_geometrically(primary_pu, phasor, agrees):
    fault = Fault(start_s=0, phases="ABC", resistance_pu=16, final_resistance_pu=1, growth_s=0.4)
    waves = primary_pu([replace(RADIAL, faults=(fault,))], 0.46)[0, 0]
    agrees(abs(phasor(waves[: frame(0.22)])), 1 / abs(SOURCE_PU + 4), 2e-2)
    agrees(abs(phasor(waves)), 1 / abs(SOURCE_PU + 1), 1e-3)


def test_limiters(primary_pu, phasor, agrees):
    limiters = [Limiter(0.3), Limiter(0.02, 0.3, trigger_pu=2), Limiter(0.3, trigger_pu=2, rise_s=0.003)]
    base = replace(RADIAL, load=Load(0.8), faults=(Fault(start_s=0.05, phases="ABC"),))
    waves = primary_pu([replace(base, limiters=(limiter,)) for limiter in limiters], 0.3)[:, 0]
    limited_pu = [1 / abs(SOURCE_PU + complex(each.resistance_pu, each.reactance_pu)) for each in limiters]
    agrees(np.abs(phasor(waves[:, : frame(0.049)])), 0.8, 1e-3)
    agrees(np.abs(phasor(waves)), limited_pu, 2e-3)
    assert np.abs(waves[2]).max() > 1.1 * np.abs(waves[0]).max()


@pytest.mark.parametrize("phases", ["AG", "BC", "CAG", "ABC"])
def test_a_fault_clears_at_a_current_zero_without_a_spike(primary_pu, phases):
    fault = Fault(start_s=0.013, clear_s=0.05, side="lv", internal=False, phases=phases)
    waves = primary_pu([replace(RADIAL, faults=(fault,))], 0.1)[0]
    steepest_pu = 2 * math.pi * 50 * FRAME_S / abs(THROUGH_PU)
    assert np.abs(waves[:, frame(0.04) : frame(0.05)]).max() > 2
    assert np.abs(np.diff(waves)).max() < 1.2 * steepest_pu
    assert np.abs(waves[:, frame(0.075) :]).max() < 1e-3
