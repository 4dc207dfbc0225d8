"""Batches, and scenarios that cannot be run."""

import numpy as np
import pytest

from fixedpoint_ref.settings import Settings, VectorGroup
from rocopa.errors import InputError
from rocopa.simulator import (
    OPEN,
    Acquisition,
    Breaker,
    Ct,
    Fault,
    Limiter,
    Load,
    Neighbour,
    Scenario,
    Source,
    Transformer,
    WindingFault,
    run_scenarios,
)
from rocopa.simulator.run import analogue_amperes

REMANENT = Transformer(air_core_pu=0.13, remanence_pu=(0.8, -0.8, 0.3))
MIXED = [
    Scenario(acquisition=Acquisition(snr_db=30, seed=1, pico_adc=True), cts=(Ct(10, 0.8),) * 6),
    Scenario(hv_breaker=Breaker((0.01, 0.012, 0.013)), lv_breaker=OPEN, transformer=REMANENT),
    Scenario(hv_source=None, lv_breaker=Breaker.at(0.01), load=Load(side="hv"), transformer=REMANENT),
    Scenario(neighbour=Neighbour(Breaker((0.01, 0.011, 0.013)), REMANENT, rating_pu=2)),
    Scenario(lv_source=None, load=Load(harmonics=((3, 0.1), (5, 0.2)), steps=((0.02, 0),))),
    Scenario(faults=(Fault(start_s=0.01, phases="AB"),), limiters=(Limiter(0.3, 0, 2, 0.002),)),
    Scenario(
        faults=(
            Fault(start_s=0.005, clear_s=0.02, internal=False, side="lv", phases="ABC"),
            WindingFault(start_s=0.02),
            Fault(start_s=0.03, phases="BC"),
        )
    ),
]


@pytest.mark.parametrize("run", [run_scenarios, analogue_amperes])
def test_a_result_depends_on_neither_the_batch_nor_the_duration(run):
    together = run(Settings(), MIXED, 0.06)
    assert together.shape == (len(MIXED), 6, 469)
    for scenario, expected in zip(MIXED, together, strict=True):
        alone = run(Settings(), [scenario], 0.05)[0]
        np.testing.assert_allclose(alone, expected[:, : alone.shape[1]], rtol=0, atol=1e-9)


@pytest.mark.parametrize("group", ["YNd11", "Dyn11", "YNyn0", "Yy6", "Dd4", "Yzn5", "Dz0", "ZNzn0"])
def test_no_connection_rings(primary_pu, group):
    waves = primary_pu(MIXED, 0.08, Settings(frequency_hz=60, vector_group=VectorGroup.parse(group)))
    bend = np.diff(waves, 2)
    # Ringing bends the wave one way and the other on successive frames.
    alternates = bend[..., 1:] * bend[..., :-1] < -(0.01**2)
    assert np.abs(waves).max() < 40
    assert not (alternates[..., 2:] & alternates[..., 1:-1] & alternates[..., :-2]).any()


def test_no_scenarios_give_no_cases():
    assert run_scenarios(Settings(), [], 0.0128).shape == (0, 6, 100)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Fault(start_s=0, phases="A"), "two or more"),
        (lambda: Fault(start_s=0.1, clear_s=0.05), "before it clears"),
        (lambda: Fault(start_s=0, final_resistance_pu=1), "above zero"),
        (lambda: WindingFault(start_s=0, share=5), "share"),
        (lambda: Transformer(air_core_pu=0.05), "air core"),
        (lambda: Source(profile=((1, 1), (0, 1))), "must not fall"),
        (lambda: Scenario(hv_source=None, lv_source=None), "needs a source"),
        (lambda: Scenario(cts=(Ct(),)), "six CTs"),
        (lambda: run_scenarios(Settings(), [Scenario()], 0), "duration"),
    ],
)
def test_an_impossible_scenario_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
