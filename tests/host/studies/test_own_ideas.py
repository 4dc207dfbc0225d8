"""What a researcher needs around a method: single elements, intervals, rows, batches and the look-ahead check."""

import csv
import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import fftconvolve

from fixedpoint_ref.parameters import to_codes
from fixedpoint_ref.pipeline import first_trip
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import ELEMENTS
from rocopa.errors import InputError
from rocopa.methods import MAIN_METHODS, find_method
from rocopa.methods.base import Decision, Records
from rocopa.recordings import ReadOptions, write_recording
from rocopa.settings_file import settings_text
from rocopa.studies.campaign import PLANTS, Outcome, plan
from rocopa.studies.intervals import median_interval, share_interval
from rocopa.studies.labelled import recorded
from rocopa.studies.look_ahead import look_ahead_frames
from rocopa.studies.per_case import write_per_case
from rocopa.studies.table import tabulate

GUIDE = (Path(__file__).parents[3] / "docs/methods.md").read_text(encoding="utf-8")
SCORE = ("score", "--port", "reference", "--workers", 1)
PEEKS = """
import numpy as np
from rocopa import Decision
def decide(records):
    index = np.roll(abs(records.operate_pu).max(axis=1), -39, axis=1)
    return Decision(index > 0.5, index, 0.5, "pu")
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fault_a():
    frames = np.arange(1000)
    return np.outer([40, -40, 0, 0, 0, 0], np.sin(2 * np.pi * (frames - 500) / 156.25) * (frames > 500))


@pytest.fixture
def fault():
    return Records(to_codes(fault_a()[None], Settings()), Settings())


def read_rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def test_an_element_alone_trips_when_it_operates(fault):
    operated = fault.run_firmware(scheme="secure")[0]["elements"]
    frames = {name: int(first_trip(operated & bit > 0)[0]) for name, bit in ELEMENTS.items()}
    assert len(set(frames.values())) > 3
    for name, frame in frames.items():
        decision = find_method(f"only-{name}")(fault)
        assert (first_trip(decision.trip)[0], decision.element) == (frame, [name if frame >= 0 else ""])
    with pytest.raises(InputError, match=r"only-ELEMENT.*rocopa"):
        find_method("only-rocoap")


def test_intervals_match_the_textbook():
    assert share_interval(0, 100) == pytest.approx((0, 1 - 0.025**0.01))
    assert share_interval(100, 100) == pytest.approx((0.025**0.01, 1))
    assert share_interval(5, 20) == pytest.approx((0.0866, 0.4910), abs=1e-4)
    ranks = {n: median_interval(range(n, 0, -1)) for n in (0, 5, 6, 20, 100)}
    assert ranks == {0: None, 5: None, 6: (1, 6), 20: (6, 15), 100: (40, 61)}


def test_rows_give_each_verdict_in_a_stable_order_and_names_stay_text():
    times_ms = [None, -2.5, 400, 1, 2, 3, 4, 5, 6]
    cases = plan(["winding-fault"], len(times_ms))
    outcomes = [Outcome(case, {"=m.py": ms}, 300) for case, ms in zip(cases, times_ms, strict=True)]
    outcomes[0] = replace(outcomes[0], left_service=frozenset(["=m.py"]))
    write_per_case(Path("c.csv"), outcomes[::-1], ["=m.py"], 1, 1, "@s.toml")
    columns = ("'=m.py:trip_ms", "'=m.py:verdict", "'=m.py:left_service", "nameplate")
    assert [[row[name] for name in columns] for row in read_rows("c.csv")[:4]] == [
        ["", "missed", "yes", "'@s.toml"],
        ["-2.5", "false trip", "no", "'@s.toml"],
        ["400", "missed", "no", "'@s.toml"],
        ["1", "right", "no", "'@s.toml"],
    ]
    total = tabulate(outcomes, "=m.py")[0]
    assert (total.false_trips_ci95, total.missed_ci95) == (share_interval(1, 9), share_interval(2, 9))
    assert total.median_ms_ci95 == (1, 6)


def test_a_row_repeats_its_case_and_only_the_method_that_peeks_is_warned_of(cli):
    Path("gap.py").write_text(re.search(r"```python\n(.*?)```", GUIDE, re.S)[1])
    Path("peeks.py").write_text(PEEKS)
    world = ("--size", "lab", "--weak-cts", "--interposing-ct", "0.01,5", "--levels", 1.7, "--seed", 3)
    words = ("--events", "winding-fault", "--cases", 1, "--methods", "secure,gap.py,peeks.py")
    status, out, err = cli(*SCORE, *world, *words, "--per-case", "c.csv")
    assert (status, re.findall(r"warning: (.*?):", err)) == (
        0,
        ["peeks.py looks at least 5.0 ms ahead (39 frames)"],
    )
    assert re.search(r"confidence intervals.*\n  winding faults.* 0-97.5 % +0-97.5 % +-\n", out)
    (row,) = read_rows("c.csv")
    assert cli(*shlex.split(row["command"])[1:])[0] == 0
    words = ("winding-fault.cfg", "--settings", "winding-fault.toml", "--port", "reference", "--json")
    again = json.loads(cli("replay", *words)[1])
    assert again["element"] == row["secure:element"]
    assert again["operate_time_s"] * 1000 == pytest.approx(float(row["secure:trip_ms"]), abs=0.002)


def test_compare_warns_too(cli):
    Path("peeks.py").write_text(PEEKS)
    write_recording("f.csv", fault_a(), Settings())
    cli("init")
    words = ("--settings", "settings.toml", "--port", "reference", "--methods", "peeks.py,only-rocopa")
    status, out, err = cli("compare", "f.csv", "f.csv", *words)
    assert (status, err.count("peeks.py looks"), len(re.findall("only-rocopa +TRIP", out))) == (0, 1, 2)


def by_index(index_of):
    def decide(records):
        index = index_of(abs(records.operate_pu).max(axis=1))
        return Decision(index > 0.5, index, 0.5, "")

    return decide


def test_the_look_ahead_is_measured_and_causal_methods_have_none(fault):
    def dated_back(size):
        return np.roll(np.cumsum(size > 0.5, axis=1) == 1, -70, axis=1)

    def by_fft(size):
        return fftconvolve(size, np.ones((1, 50)))[:, : size.shape[1]]

    assert look_ahead_frames(by_index(lambda size: np.gradient(size, axis=1)), fault) == 1
    assert look_ahead_frames(by_index(dated_back), fault) == 70
    assert look_ahead_frames(by_index(by_fft), fault) == 0
    assert {name for name, method in MAIN_METHODS.items() if look_ahead_frames(method, fault)} == set()
    random = np.random.default_rng(1)
    with pytest.raises(InputError, match="differently each time"):
        look_ahead_frames(by_index(lambda size: random.random(size.shape)), fault)


def test_a_batch_replays_as_its_index_says(cli):
    words = ("load-step,terminal-fault-ll", "--nameplate", "Dyn11-60Hz", "--duration", 0.15, "-o", "b")
    status, out, _ = cli("simulate", *words, "--cases", 4, "--case", 7)
    rows = read_rows("b/index.csv")
    assert (status, rows[1]["file"]) == (0, "load-step-seed1-case8.cfg")
    assert [row["should_trip"] for row in rows] == ["no", "no", "yes", "yes"]
    replayed = cli(*shlex.split(out.split("Next: rocopa")[1]), "--port", "reference", "--json")[1]
    assert [json.loads(line)["trip"] for line in replayed.splitlines()] == [False, False, True, True]
    parts = list(recorded(Path("b/index.csv"), None, ReadOptions()))
    assert [(part.records.settings, part.classes) for part in parts[2:]] == [(PLANTS[5], ["internal"])] * 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("score --settings mine.csv --per-case mine.csv", "also an input"),
        ("score --per-case mine.csv/c.csv", "cannot write"),
        ("score --settings inrush-seed1-case0.toml --write-wrong .", "also an input"),
        ("score --per-case c.xlsx", "end its name with .csv"),
        ("simulate faults -o f.cfg", "needs a folder"),
        ("simulate faults --plot f.png", "draws one case"),
        ("simulate inrush,falts", "Did you mean faults"),
        ("simulate inrush --format csv", "is for a batch"),
        ("simulate inrush --nameplate lab-1 --settings mine.csv", "either"),
        ("sweep index.csv", "need --settings"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, line, message):
    for name in ("mine.csv", "inrush-seed1-case0.toml"):
        Path(name).write_text(settings_text(Settings()))
    Path("index.csv").write_text("file,should_trip\nf.csv,yes\n")
    status, out, err = cli(*line.split())
    assert (status, out, message in err) == (2, "", True), err
