"""Plants drawn from a nameplate, and the sizes of the faults on them."""

import hashlib
import json
from dataclasses import replace

import numpy as np
import pytest

import rocopa
from fixedpoint_ref.plant import Plant, required_limit_factor, size_of
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import FRAME_S
from rocopa.settings_file import settings_text
from rocopa.simulator import catalogue
from rocopa.simulator.catalogue import EVENTS, World, draw_case, select_events, simulate_cases
from rocopa.simulator.catalogue.nameplates import NAMEPLATES
from rocopa.simulator.catalogue.ranges import RANGES
from rocopa.studies.campaign import PLANTS, simulated_records

SEED = 7
SIZED, WORST = World(sized=True), World(worst=True)
LAB, MEDIUM = NAMEPLATES["lab"][3], NAMEPLATES["medium"][2]


def plants(settings, world=SIZED, event="external-fault", count=100):
    return [draw_case(event, SEED, number, settings, world).scenario for number in range(count)]


def operate_pu(cases, settings):
    return np.concatenate([records.operate_pu for records in simulated_records(cases, settings)])


def required(plant, settings, side):
    through_pu = 1 / abs(plant.transformer.impedance_pu + plant.hv_source.impedance_pu)
    ratio = (settings.hv_ct, settings.lv_ct)[side]
    return required_limit_factor(
        settings.rating_mva, through_pu, settings.rated_primary_a[side] / ratio.primary_a
    )


def test_the_cases_on_the_papers_plant_keep_their_waveforms_up_to_the_input_stage(monkeypatch):
    monkeypatch.setattr(catalogue, "with_input_stage", lambda acquisition, *_: acquisition)
    cases = [draw_case(event, 7001, 1, PLANTS[1]) for event in select_events(["standard"])]
    counts = np.rint(
        simulate_cases(cases, PLANTS[1], 0.15) * 2048 / np.repeat(PLANTS[1].full_scale_a, 3)[:, None]
    )
    assert hashlib.sha256(counts.astype("<i2").tobytes()).hexdigest()[:16] == "3348707fb954a299"


@pytest.mark.parametrize("size", NAMEPLATES)
def test_every_event_can_be_drawn_on_every_nameplate_and_runs(size):
    for settings in NAMEPLATES[size]:
        assert size_of(settings.rating_mva).name == size
        for world in (SIZED, WORST, World(weak_cts=True)):
            cases = [draw_case(event, SEED, 0, settings, world) for event in EVENTS]
    assert cases == [draw_case(event, SEED, 0, settings, world) for event in EVENTS]
    assert np.isfinite(simulate_cases(cases, settings, 0.1)).all()


def test_a_sized_case_does_not_depend_on_its_batch():
    events = "inrush", "cable-in-service", "arcing-fault", "inverter-fault", "load-harmonics"
    cases = [draw_case(event, SEED, number, LAB) for event in events for number in range(2)]
    together = simulate_cases(cases, LAB, 0.1)
    assert np.array_equal(together[::2], simulate_cases(cases[::2], LAB, 0.1))
    assert np.array_equal(together[0], simulate_cases(cases[:1], LAB, 0.1)[0])


@pytest.mark.parametrize("size", NAMEPLATES)
def test_the_draws_fill_their_ranges_and_the_worst_is_the_corner(size):
    def values(plant):
        core = plant.transformer
        return (
            core.leakage_pu,
            core.impedance_pu.real,
            core.air_core_pu,
            core.knee_pu,
            plant.hv_source.reactance_pu,
        )

    ranges, settings = RANGES[size], NAMEPLATES[size][-1]
    low, high = np.array([*ranges[:4], ranges.source_pu]).T
    shares = (np.array([values(plant) for plant in plants(settings)]) - low) / (high - low)
    assert shares.min() >= 0
    assert shares.max() <= 1
    assert (np.ptp(shares, axis=0) > 0.75).all()
    np.testing.assert_allclose([values(plant) for plant in plants(settings, WORST, count=3)], [low] * 3)


@pytest.mark.parametrize("side", [0, 1])
def test_cts_meet_the_requirement_unless_weak_ones_are_asked_for(side):
    def shares(world):
        return np.array([p.cts[3 * side].limit_factor / required(p, LAB, side) for p in plants(LAB, world)])

    good = shares(SIZED)
    assert good.min() == pytest.approx(1)
    assert 0.15 < np.mean(good < 1.001) < 0.5
    assert good.max() > 3
    assert np.all(shares(World(weak_cts=True)) < 1)
    np.testing.assert_allclose(shares(WORST), 1)


def test_what_the_settings_say_of_the_plant_is_honoured():
    known = Plant(impedance_percent=9, fault_level_mva=10_000, tap_range_percent=12, lv_ct_limit_factor=15)
    drawn = plants(Settings(plant=known), World())
    np.testing.assert_allclose([abs(plant.transformer.impedance_pu) for plant in drawn], 0.09)
    assert (
        0.05 <= min(abs(source.impedance_pu) for plant in drawn for source in plant.sources if source) < 0.052
    )
    assert 0.1 < max(abs(plant.transformer.tap_error) for plant in drawn) <= 0.12
    assert {ct.limit_factor for plant in drawn for ct in plant.cts[3:]} == {15}


def test_the_worst_corner_draws_the_stated_inrush(primary_pu):
    settings = replace(LAB, plant=Plant(inrush_pu=7))
    peak_pu = abs(primary_pu(plants(settings, WORST, "inrush", 150), 0.09, settings)).max()
    assert peak_pu == pytest.approx(7, rel=0.1)


@pytest.mark.parametrize("settings", [LAB, NAMEPLATES["large"][2]], ids=["lab", "large"])
def test_the_weak_faults_are_as_large_as_their_classes_say(settings):
    events = select_events(["arcing-or-inverter", "resistance-earthed", "one-percent-fault"])
    cases = [draw_case(event, SEED, number, settings) for event in events for number in range(20)]
    phasors = []
    for case, waves in zip(cases, operate_pu(cases, settings), strict=True):
        step = 2 * np.pi * case.scenario.frequency_hz * FRAME_S
        frames = round(8 * np.pi / step)
        phasors.append(2 * np.mean(waves[:, -frames:] * np.exp(-1j * step * np.arange(frames)), axis=1))
    by_event = np.reshape(phasors, (len(events), -1, 3))
    largest = dict(zip(events, abs(by_event).max(axis=2), strict=True))
    negative = dict(zip(events, abs(by_event @ np.exp(-2j * np.pi / 3 * np.arange(3))) / 3, strict=True))
    for event in select_events(["arcing-or-inverter"]):
        assert 0.35 < largest[event].min() < 0.7, event
    assert 0.06 < negative["resistance-earthed-fault"].min() < 0.09
    assert np.median(negative["one-percent-fault"]) == pytest.approx(0.054, abs=0.008)


def test_simulate_draws_a_sized_plant_for_another_rating():
    assert draw_case("inrush", 1, 0, Settings()).scenario.transformer.no_load_pu is None
    case = draw_case("inrush", 1, 0, LAB, SIZED)
    assert case.scenario.transformer.no_load_pu > 0.03
    assert np.array_equal(
        rocopa.simulate("inrush", LAB, duration_s=0.1).currents_a, simulate_cases([case], LAB, 0.1)[0]
    )


SCORE = ("score", "--port", "reference", "--workers", 1, "--methods", "secure")


def test_score_tabulates_by_size(cli):
    words = (*SCORE, "--events", "arrester", "--cases", 3, "--size", "large,lab")
    rows = [json.loads(line) for line in cli(*words, "--json")[1].splitlines()]
    assert [(row["size"], row["cases"]) for row in rows if row["event"]] == [
        ("lab", 2),
        ("large", 1),
        (None, 3),
    ]
    assert "secure, all sizes" in cli(*words)[1]


def test_a_sized_case_of_a_campaign_can_be_simulated_alone(cli, tmp_path):
    settings = NAMEPLATES["large"][3]
    (tmp_path / "s.toml").write_text(settings_text(settings), encoding="utf-8")
    for name, words in (("paper", ()), ("sized", ("--sized",)), ("weak", ("--weak-cts",))):
        out = tmp_path / f"{name}.csv"
        assert (
            cli(
                "simulate",
                "external-fault",
                "--settings",
                tmp_path / "s.toml",
                "--duration",
                0.1,
                "-o",
                out,
                *words,
            )[0]
            == 0
        )
    assert len({path.read_text() for path in tmp_path.glob("*.csv")}) == 3


def test_levels_change_the_relay_and_not_the_plant(monkeypatch):
    def scaled_levels(settings, factor):
        return replace(settings, protection=replace(settings.protection, pickup_pu=0.5 * factor))

    monkeypatch.setattr(Settings, "scaled_levels", scaled_levels, raising=False)
    cases = [draw_case("ratio-error", SEED, 0, MEDIUM)]
    (usual,), (lower,) = (simulated_records(cases, MEDIUM, levels=levels) for levels in (1, 0.9))
    assert np.array_equal(usual.codes, lower.codes)
    assert lower.settings == MEDIUM.scaled_levels(0.9) != usual.settings


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (("--size", "huge"), "is not a size"),
        (("--size", "lab", "--settings", "s.toml"), "either --size or --settings"),
        (("--levels", "0"), "from 0.5 to 2"),
    ],
)
def test_score_refuses_what_it_cannot_do(cli, words, advice):
    status, _, err = cli(*SCORE, *words)
    assert (status, advice in err) == (2, True)
