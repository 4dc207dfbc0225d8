import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import waves
from fixedpoint_ref.settings import Settings, VectorGroup
from rocopa.recordings import write_recording
from rocopa.replays.wiring import wiring_advice
from rocopa.settings_file import settings_text

SETTINGS = Settings()


@pytest.fixture
def files(tmp_path):
    (tmp_path / "relay.toml").write_text(settings_text(SETTINGS))
    for name, pu, frames in (("load.csv", 0, 700), ("weak $x^$.cfg", 0.5, 900), ("heavy.csv", 30, 600)):
        write_recording(tmp_path / name, waves.amperes(waves.fault(SETTINGS, frames, pu), SETTINGS), SETTINGS)
    return tmp_path


def replay(cli, settings, *words):
    status, out, err = cli("replay", *words, "--settings", settings, "--json")
    return status, [json.loads(line) for line in out.splitlines()], err


def test_the_firmware_and_the_batched_reference_agree(cli, files):
    names = [files / name for name in ("load.csv", "weak $x^$.cfg", "heavy.csv")]
    status, results, err = replay(cli, files / "relay.toml", *names)
    assert (status, err) == (0, "")
    assert [(r["trip"], r["element"], r["phases"], r["bit_exact"]) for r in results] == [
        (False, None, None, True),
        (True, "rocopa", "AB", True),
        (True, "fast_delta", "AB", True),
    ]
    assert results[1]["max_sf_hz"] < results[1]["sf_threshold_hz"]
    assert set(results[2]["clipped"]) == {"hv_a", "hv_b"}
    alone = replay(cli, files / "relay.toml", *names, "--port", "reference")[1]
    assert alone == [r | {"bit_exact": None, "ran_on": "the reference alone"} for r in results]


def test_the_report_in_words_and_the_plot(cli, files):
    status, out, _ = cli(
        "replay", files / "weak $x^$.cfg", "--settings", files / "relay.toml", "--plot", files / "p.png"
    )
    assert status == 0
    assert all(
        text in out for text in ("TRIP at", "phase A, B", "threshold 10.6 Hz", "emulated armv6m", "bit-exact")
    )
    assert (files / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_bad_file_does_not_stop_the_batch_and_wildcards_expand(cli, files):
    status, results, err = replay(cli, files / "relay.toml", files / "absent.csv", files / "*.csv")
    assert (status, len(results), err.count("\n")) == (2, 2, 1)
    assert "absent.csv" in err


def test_a_plot_never_replaces_a_recording(cli, files):
    before = (files / "load.csv").read_bytes()
    assert replay(cli, files / "relay.toml", files / "load.csv", "--plot", files / "load.csv")[0] == 2
    assert (files / "load.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("group", "factors", "order", "advice"),
    [
        (
            "YNd1",
            [1, 1, 1, -1, -1, -1],
            range(6),
            'ct.reversed = ["lv"] (CT polarity) or transformer.vector_group = "YNd7"',
        ),
        ("YNd1", [1, -1, 1, 1, 1, 1], range(6), 'ct.reversed = ["hv_b"]'),
        ("YNd11", [1] * 6, range(6), 'vector_group = "YNd11"'),
        ("YNyn0", [1] * 6, range(6), 'vector_group = "YNyn0"'),
        ("YNd1", [1, 1, 1, 0.6, 0.6, 0.6], range(6), 'ct.lv = "2000/5"'),
        ("YNd1", [1] * 6, [0, 1, 2, 3, 5, 4], "swapping lv_b and lv_c"),
        ("YNd11", [-1, 1, 1, 1, 1, 1], range(6), '"YNd11" with ct.reversed = ["hv_a"]'),
    ],
)
def test_wrong_wiring_names_the_setting_that_would_fit(group, factors, order, advice):
    plant = replace(SETTINGS, vector_group=VectorGroup.parse(group))
    currents = (waves.load(plant, 400, 0.5) * np.array(factors)[:, None])[list(order)]
    assert advice in wiring_advice(waves.amperes(currents, SETTINGS), SETTINGS)


def test_a_tap_error_or_no_load_gets_no_advice():
    off_tap = waves.load(SETTINGS, 400) * np.repeat([1, 0.88], 3)[:, None]
    noise = np.random.default_rng(1).normal(0, 0.05, (6, 400))
    assert wiring_advice(waves.amperes(off_tap, SETTINGS), SETTINGS) is None
    assert wiring_advice(waves.amperes(noise, SETTINGS), SETTINGS) is None


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("relaylab/transformer_inrush.cfg", "1,2,3,4,5,6"),
        ("relaylab/transformer_short_circuit_out_zone.cfg", "1,2,3,4,5,6"),
        ("load-switch-off/Comtrade1.cfg", "1,2,3,10,11,12"),
    ],
)
def test_third_party_records_do_not_trip(cli, shared, name, channels):
    path = shared / "recordings" / name
    status, (result,), err = replay(cli, path.parent / "settings.toml", path, "--channels", channels)
    assert (status, result["trip"], result["bit_exact"]) == (0, False, True)
    assert "standing differential" not in err


def test_another_simulators_cases(cli, shared):
    folder = shared / "cases"
    truth = list(csv.DictReader((folder / "index.csv").read_text().splitlines()))
    status, results, err = replay(cli, folder / "settings.toml", *(folder / case["file"] for case in truth))
    assert (status, err) == (0, "")
    for case, result in zip(truth, results, strict=True):
        assert result["bit_exact"], case
        if case["should_trip"] == "false":
            assert not result["trip"], case
        elif case["model_trip_s"] or result["trip"]:
            assert result["trip_time_s"] > float(case["inception_s"]), case


def test_another_models_plants(cli, shared):
    with open(shared / "plants/index.csv", newline="", encoding="utf-8") as index:
        rows = list(csv.DictReader(index))
    assert rows
    for row in rows:
        path = shared / "plants" / row["file"]
        result = json.loads(cli("replay", path, "--settings", path.with_name(row["settings"]), "--json")[1])
        assert (result["trip"], result["bit_exact"]) == (row["should_trip"] == "yes", True), row["file"]
        assert not result["trip"] or result["trip_time_s"] > float(row["inception_s"]), row["file"]
