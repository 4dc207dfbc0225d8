"""The protection's results on a small seeded campaign."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import rocopa
from fixedpoint_ref import plant
from fixedpoint_ref.settings import Protection, Settings
from fixedpoint_ref.units import ELEMENTS
from rocopa.methods.secure import ABLATIONS, secure
from rocopa.replays.run import replay_batch
from rocopa.simulator.catalogue import draw_case, select_events, simulate_cases
from rocopa.simulator.catalogue.nameplates import NAMEPLATES
from rocopa.studies.campaign import PLANTS, plan, relay_settings, run_campaign, simulated_records
from rocopa.studies.table import tabulate

SEED = 7  # never tuned on


def campaign(events, cases, methods=("secure",), settings=None):
    planned = plan(select_events(events), cases, settings)
    outcomes = [o for batch in run_campaign(planned, SEED, methods, workers=1) for o in batch]
    return {m: {row.event or row.event_class: row for row in tabulate(outcomes, m)} for m in methods}


def replays(event, count, settings):
    cases = [draw_case(event, SEED, number, settings) for number in range(count)]
    return replay_batch(list(simulate_cases(cases, settings)), settings)


def test_no_healthy_event_trips_and_the_cases_are_hard_enough_to_trip_others():
    rows = campaign(["healthy"], 1000, ("secure", "harmonic", "without-secure_mode"))
    assert rows["secure"]["healthy"].false_trips == 0
    assert rows["harmonic"]["inrush"].false_trips > 5
    assert rows["without-secure_mode"]["external-fault"].false_trips > 5


def test_faults_are_found_in_time(monkeypatch):
    lull = ELEMENTS["curvature"] | ELEMENTS["plateau"]
    monkeypatch.setitem(ABLATIONS, "without-lull", partial(ABLATIONS["without-curvature"], keep=~lull))
    rows = campaign(["faults"], 900, ("secure", "without-curvature", "without-plateau", "without-lull"))
    secure = rows["secure"]
    assert sum(row.false_trips for row in secure.values()) == 0
    for name, median_ms, p95_ms in (("terminal", 5, 18), ("winding", 15, 26), ("energised-terminal", 24, 24)):
        assert (secure[name].missed, secure[name].median_ms <= median_ms, secure[name].p95_ms <= p95_ms) == (
            0,
            True,
            True,
        ), secure[name]
    # Secure mode can hide a fault of about 1 pu, which docs/protection.md lists as a blind spot.
    assert secure["other-faults"].missed == secure["external-then-internal"].missed <= 1
    weak = "energised-weak-winding"
    assert secure[weak].missed <= 0.1 * secure[weak].cases < rows["without-lull"][weak].missed
    assert secure[weak].missed < min(
        rows[f"without-{name}"][weak].missed for name in ("curvature", "plateau")
    )


@pytest.mark.parametrize(
    ("events", "cases", "plant"),
    [
        (["long-external-fault", "long-through-current", "offset-drift", "growing-fault"], 36, 0),
        (["long-loaded-inrush"], 12, 6),
    ],
)
def test_long_events(events, cases, plant):
    rows = campaign(events, cases, settings=PLANTS[plant])["secure"]
    assert [(rows[event].false_trips, rows[event].missed) for event in events] == [(0, 0)] * len(events)


@pytest.mark.parametrize(
    ("event", "number"),
    [
        *(("recovery-inrush", number) for number in (142, 869, 1475, 1846, 2326, 5240)),
        ("over-excitation", 222),
    ],
)
def test_load_that_leaks_through_a_saturated_ct_is_no_fault_and_no_open_ct(event, number):
    # The hardest of some thousands, on the seed that the scheme was tuned on.
    settings = PLANTS[number % len(PLANTS)]
    (result,) = replay_batch(
        list(simulate_cases([draw_case(event, 102, number, settings)], settings, 1.5)), settings
    )
    assert (result.trip, result.open_ct_s) == (False, None)


def test_the_clipping_fault_clips():
    assert all(result.clipped and result.trip for result in replays("clipping-fault", 4, Settings()))


@pytest.mark.parametrize("settings", PLANTS[4:6])
def test_an_open_ct_raises_the_alarm_and_blocks_only_by_the_setting(settings):
    tripping = replays("open-ct", 16, settings)
    blocking = replays("open-ct", 16, replace(settings, protection=Protection(open_ct_blocks=True)))
    assert all(result.open_ct_s for result in tripping + blocking)
    assert sum(result.trip for result in tripping) > 12
    assert not any(result.trip for result in blocking)


def test_a_heavy_fault_still_trips_with_a_ct_open():
    settings = Settings(protection=Protection(open_ct_blocks=True))
    case = draw_case("open-ct", SEED, 0, settings)
    fault = replace(
        draw_case("terminal-fault-3ph", SEED, 0, settings).scenario.faults[0],
        start_s=0.25,
        resistance_pu=0.01,
    )
    (result,) = replay_batch(
        list(simulate_cases([replace(case, scenario=replace(case.scenario, faults=(fault,)))], settings)),
        settings,
    )
    assert result.open_ct_s < 0.25 < result.trip_time_s < 0.28


def test_score_gives_the_same_rows_on_the_firmware_and_on_two_workers(cli):
    def rows(*words):
        status, out, _ = cli("score", "--cases", 12, "--events", "terminal,inrush", "--json", *words)
        assert status == 0
        return [json.loads(line) | {"ran_on": None} for line in out.splitlines()]

    on_firmware = rows("--workers", 1)
    assert on_firmware == rows("--port", "reference", "--workers", 2)
    assert sum(row["cases"] for row in on_firmware if row["method"] == "secure" and not row["event"]) == 12


def test_a_wrong_case_is_written_out_and_goes_wrong_again(cli, tmp_path):
    words = ("--events", "open-ct", "--cases", 2, "--port", "reference", "--workers", 1)
    status, out, _ = cli("score", *words, "--write-wrong", tmp_path, "--plot", tmp_path / "score.png")
    assert (status, "false trips" in out, (tmp_path / "score.png").exists()) == (0, True, True)
    written = sorted(tmp_path.glob("*.cfg"))
    assert np.all(
        [
            json.loads(cli("replay", p, "--settings", p.with_suffix(".toml"), "--json")[1])["trip"]
            for p in written
        ]
    )
    assert len(written) == 2


@pytest.mark.parametrize("size", NAMEPLATES)
def test_each_size_holds_with_a_margin_and_finds_the_hard_faults(size):
    settings = NAMEPLATES[size][2]
    healthy = [
        case for case in plan(select_events(["all-healthy"]), 200, settings) if case.event != "reclose"
    ]
    outcomes = [o for batch in run_campaign(healthy, SEED, ["secure"], workers=1, levels=0.9) for o in batch]
    assert [outcome.case for outcome in outcomes if outcome.false_trip("secure")] == []
    rows = campaign(["hard-faults"], 100, ("secure", "without-restrained"), settings)
    assert rows["secure"]["arcing-or-inverter"].missed == 0
    assert (
        rows["secure"]["arcing-or-inverter"].p95_ms
        < 50
        < rows["without-restrained"]["arcing-or-inverter"].p95_ms
    )
    for name in ("one-percent", "resistance-earthed", "recurring"):
        assert rows["secure"][name].missed <= 1, name


@pytest.fixture
def marginal_cts(monkeypatch):
    """Large units get the CTs of smaller ones, which are below their requirement."""
    monkeypatch.setattr(plant, "SIZES", [replace(size, least_limit_factor=40) for size in plant.SIZES])


@pytest.mark.usefixtures("marginal_cts")
@pytest.mark.parametrize(
    ("guard", "event", "seed", "number"),
    [
        ("leak", "dc-under-load", 102, 164),
        ("overflux", "over-excitation", 102, 221),
        ("inrush", "recovery-inrush", 107, 963),
        ("inrush", "reclose", 8001, 987),
        ("inrush", "reclose", 8001, 1726),
        ("inrush", "external-fault", 8001, 12079),
        ("inrush", "cable-in-service", 9001, 2275),
        ("inrush", "reclose", 9001, 515),
        ("limb", "reclose", 9131, 39),
        ("floating_star", "over-excitation", 9001, 305),
    ],
)
def test_each_guard_stops_a_false_trip(guard, event, seed, number):
    # From the seeds that the scheme was tuned on.
    case = plan([event], number + 1, sizes=tuple(NAMEPLATES))[number]
    (records,) = simulated_records([case.draw(seed)], case.settings)
    assert not secure(records).trip.any()
    assert ABLATIONS[f"without-{guard}_guard"](records).trip.any()


def on_the_firmware(event, seed, number, sizes=(), levels=1):
    case = plan([event], number + 1, sizes=sizes)[number]
    drawn = case.draw(seed)
    (currents_a,) = simulate_cases([drawn], case.settings)
    result = rocopa.replay(currents_a, relay_settings(case.settings, levels))
    assert result.bit_exact
    return result.trip_time_s and result.trip_time_s - drawn.inception_s


@pytest.mark.usefixtures("marginal_cts")
@pytest.mark.parametrize(
    ("event", "seed", "number", "levels"),
    [
        pytest.param("external-fault", 9001, 7553, 1, id="inputs clip on both sides"),
        pytest.param("wild-sample", 9001, 899, 1, id="a wild sample comes just before a sag"),
        pytest.param("external-fault", 9101, 16251, 1, id="a saturated CT loses load after the fault"),
        pytest.param("reclose", 56, 4947, 0.9, id="load leaks under a wide inrush"),
        pytest.param("reclose", 9002, 10, 1, id="two stars reclose into a wide inrush"),
        pytest.param("inrush", 9111, 531, 1, id="a wide inrush saturates a CT slowly"),
        pytest.param("inrush", 9111, 755, 1, id="a CT stays saturated for over twelve cycles"),
    ],
)
def test_no_trip_when(event, seed, number, levels):
    assert on_the_firmware(event, seed, number, tuple(NAMEPLATES), levels) is None


@pytest.mark.parametrize(
    ("seed", "number", "levels"),
    [
        pytest.param(71, 907, 1, id="the limbs' pulses leave no lull"),
        pytest.param(71, 199, 1, id="a saturated CT's tail stands for a limb's dwell"),
        pytest.param(71, 466, 1, id="two limbs swing the third phase"),
        pytest.param(77, 981, 0.9, id="a level envelope is part of a pulse"),
        pytest.param(77, 4688, 0.9, id="saturated CTs turn the pulses bipolar"),
    ],
)
def test_no_trip_as_two_stars_reclose_and(seed, number, levels):
    settings = NAMEPLATES["large"][1]
    (currents_a,) = simulate_cases([draw_case("reclose", seed, number, settings)], settings)
    result = rocopa.replay(currents_a, relay_settings(settings, levels))
    assert (result.bit_exact, result.trip) == (True, False)


def test_no_trip_when_a_ct_has_lost_its_offset_before_the_relay_starts():
    assert on_the_firmware("boot-in-inrush", 94, 375, tuple(NAMEPLATES)) is None


def test_a_fault_outlasts_the_memory_of_a_wide_inrush():
    assert on_the_firmware("winding-fault-in-inrush", 7001, 244) > 0


def test_without_load_a_plateau_need_not_outlast_it():
    assert 0 < on_the_firmware("weak-winding-fault-in-inrush", 55, 752) < 0.15


@pytest.mark.parametrize(
    ("event", "number"),
    [
        pytest.param("inductive-limiter-fault", 554, id="it is offset, but begins in quiet service"),
        pytest.param("boot-onto-fault", 474, id="it is lopsided at the start, but between two phases"),
    ],
)
def test_a_fault_is_not_taken_for_a_wide_inrush_when(event, number):
    assert 0 < on_the_firmware(event, 7104, number) < 0.024
