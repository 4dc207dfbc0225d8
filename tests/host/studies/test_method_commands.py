import json
import re
from pathlib import Path

import pytest

from fixedpoint_ref.settings import Protection, Settings
from rocopa.methods import fitted
from rocopa.settings_file import settings_text

DOCS = Path(__file__).parents[3] / "docs"


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(fitted.VARIABLE, "")
    cli("init")

    def run(*words):
        status, out, err = cli(*words, "--json")
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()]

    return run


def test_compare_runs_the_six_methods_and_draws_them(run):
    run("simulate", "terminal-fault", "-o", "fault.csv")
    rows = run("compare", "fault.csv", "--settings", "settings.toml", "--plot", "c.svg")
    assert [row["method"] for row in rows] == [
        "secure",
        "published",
        "harmonic",
        "energy-modes",
        "dq0",
        "mhst",
    ]
    for scheme, row in zip(("secure", "published"), rows, strict=False):
        (replayed,) = run(
            "replay", "fault.csv", "--settings", "settings.toml", "--scheme", scheme, "--plot", "r.png"
        )
        assert (replayed["bit_exact"], replayed["trip"], replayed["trip_time_s"]) == (
            True,
            True,
            row["trip_time_s"],
        )
    assert Path("c.svg").read_text().count('id="axes_') == 9


def test_the_published_scheme_runs_on_a_board_with_a_warning(run, cli):
    Path("p.toml").write_text(settings_text(Settings(protection=Protection("published"))))
    status, _, err = cli("settings", "p.toml", "--port", "virtual")
    assert (status, bool(re.search(r"warning: .* \d+ % of .*inrush", err))) == (0, True)
    run("simulate", "terminal-fault", "-o", "fault.csv")
    assert run("monitor", "--port", "virtual", "--play", "fault.csv")[-1]["tripped"] == ["rocopa"]
    assert run("status", "--port", "virtual")[0]["scheme"] == "published"


def test_the_manuals_example_method_can_be_scored_and_its_mistakes_are_named(run, cli):
    source = re.search(r"```python\n(.*?)```", (DOCS / "methods.md").read_text(encoding="utf-8"), re.S)[1]
    Path("gap.py").write_text(source)
    words = ("score", "--events", "inrush,terminal", "--cases", 38, "--port", "reference", "--methods")
    rows = {row["event_class"]: row for row in run(*words, "gap.py") if not row["event"]}
    assert rows["terminal"]["missed"] < 3
    assert rows["healthy"]["false_trips"] < rows["healthy"]["cases"] / 2
    Path("bad.py").write_text("def decide(records):\n    return 1 / 0\n")
    status, _, err = cli(*words, "bad.py", "--workers", 1)
    assert (status, err) == (2, "error: bad.py, line 2: ZeroDivisionError: division by zero\n")


def test_sweep_and_fit_take_a_users_own_labelled_recordings(run, cli):
    lines = ["File;Should_Trip"]
    for event, truth in (("inrush", "no"), ("winding-fault", "TRUE")):
        for number in range(4):
            run("simulate", event, "--case", number, "--duration", 0.12, "-o", f"{event}{number}.csv")
            lines.append(f"{event}{number}.csv;{truth}")
    Path("index.csv").write_text("\r\n".join(lines), encoding="utf-16")
    windows = run("sweep", "index.csv", "--settings", "settings.toml")
    assert (len(windows), windows[6]["end"], windows[6]["delay_ms"], windows[6]["faults"]) == (
        24,
        90,
        11.52,
        4,
    )
    assert (
        run("fit", "index.csv", "--settings", "settings.toml", "-o", "mine.json")[0]["mhst"][
            "training_accuracy"
        ]
        == 1
    )
    rows = run(
        "compare",
        "inrush0.csv",
        "winding-fault0.csv",
        "--settings",
        "settings.toml",
        "--fitted",
        "mine.json",
        "--methods",
        "mhst",
    )
    assert [row["finding"] for row in rows] == ["inrush", "internal"]
    Path("index.csv").write_text("file,should_trip\ninrush0.csv,maybe")
    assert "true or false" in cli("sweep", "index.csv", "--settings", "settings.toml")[2]


def test_fitting_repeats_from_its_seed(run):
    assert run("fit", "--cases", 60, "--settings", "settings.toml") == run(
        "fit", "--cases", 60, "--settings", "settings.toml"
    )


def test_the_papers_tables_are_all_there(run):
    rows = run("paper-tables")
    assert [sum(row["table"] == table for row in rows) for table in range(4, 11)] == [
        60,
        22,
        12,
        12,
        10,
        12,
        12,
    ]
    assert (rows[59]["printed_sf_hz"], rows[59]["scenario"]) == (10.223, "AB, CT saturates")
    assert all(row["paper_window_sf_hz"] is not None for row in rows if row["is_fault"])
