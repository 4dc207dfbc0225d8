"""Whatever a release showed to its users still holds. Things may be added, but never lost.

`freeze.py` made each release's folder by running that release. Never edit one.
"""

import dataclasses
import inspect
import json
import pkgutil
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import rocopa
from fixedpoint_ref.parameters import Parameters
from fixedpoint_ref.pipeline import run
from formats import survey
from rocopa.settings_file import to_table
from rocopa_firmware import protocol

RELEASES = ("0.1.0", "a827cce")
HERE = Path(__file__).parent
# What a release's `init` left to the relay, and has moved since. A level that was written or stored stays.
MOVED_DEFAULTS = {"0.1.0": {"high_set_pu": 13, "no_dwell_pu": 0.6}}  # 11 tripped on stiff plants
# 0.1.0 kept digests of its trip logic, and these are the verdicts in them. It also tripped on secure-3, at 45.9 ms,
# on the error of a CT that a 13 pu external fault saturates. That was wrong.
FIRST_VERDICTS_MS = {
    "secure-0": 25.6,
    "published-1": 40.7,
    "secure-2": 36.5,
    "secure-3": None,
    "published-4": None,
    "secure-5": 29.2,
}
HAS_A_WILD_SAMPLE = (
    "secure-0",
    "published-1",
    "secure-3",
    "published-4",
)  # which 0.1.0 let into the restraint


def frozen(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text(encoding="utf-8"))


def gathered(document, part=None):
    """Each key of a document, with what each release that has the key stored under it."""
    found = {}
    for release in RELEASES:
        if (HERE / release / f"{document}.json").exists():
            table = frozen(release, document)
            for key, value in (table[part] if part else table).items():
                found.setdefault(key, {})[release] = value
    return found


def distinct(table):
    """The (key, value) pairs of a gathered table. What several releases share comes once."""
    return [
        pytest.param(key, value, id=f"{release}-{key}")
        for key, stored in table.items()
        for number, (release, value) in enumerate(stored.items())
        if value not in list(stored.values())[:number]
    ]


COMMANDS, OUTPUTS, NAMES = map(gathered, ("commands", "outputs", "names"))
each_release = pytest.mark.parametrize("release", RELEASES)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lost(old, new):
    return sorted(set(old) - set(new))


def assert_holds(table, old):
    for key, value in old.items():
        if isinstance(value, dict):
            assert_holds(table[key], value)
        else:
            assert table[key] == value, key


@pytest.mark.parametrize(("command", "old"), distinct(COMMANDS))
def test_a_command_keeps_its_flags_and_their_choices(command, old):
    new = survey.command_arguments(command)
    assert not lost(old, new)
    for name, argument in new.items():
        assert not argument["required"] or old.get(name, {}).get("required"), f"{name} is now required"
    for name, argument in old.items():
        assert new[name]["values"] == argument["values"], name
        if new[name]["choices"]:
            assert argument["choices"], f"{name} took any value"
            assert not lost(argument["choices"], new[name]["choices"]), name


@pytest.mark.parametrize("name", OUTPUTS)
def test_json_output_keeps_its_keys(name):
    *_, latest = OUTPUTS[name].values()
    printed = survey.json_keys(latest["script"])
    for release, output in OUTPUTS[name].items():
        assert latest["script"][: len(output["script"])] == output["script"], "a script may only grow"
        for line, keys in output["keys"].items():
            assert keys, line
            assert not lost(keys, printed[line]), (release, line)
        if name == "bench":
            report = json.loads(Path("bench.json").read_text(encoding="utf-8"))
            assert not lost(survey.key_paths(frozen(release, "bench")), survey.key_paths(report)), release


@each_release
def test_every_command_with_json_output_is_run_above(release):
    run_above = {line.split()[0] for output in frozen(release, "outputs").values() for line in output["keys"]}
    needs_a_micropython_image = ["emulate"]
    with_json = [command for command, flags in frozen(release, "commands").items() if "--json" in flags]
    assert lost(with_json, run_above) == needs_a_micropython_image


def test_every_method_keeps_its_name():
    names = sorted(set().union(*NAMES["methods"].values()))
    line = f"score --port reference --cases 1 --events terminal-fault --workers 1 --json --methods {','.join(names)}"
    assert not lost(names, re.findall(r'"method": "(.*?)"', survey.run_command(line)))


def test_every_event_keeps_its_name():
    listed = [row.split()[0] for row in survey.run_command("simulate --list").splitlines() if row]
    assert not lost(set().union(*NAMES["events"].values()), listed)


@pytest.mark.parametrize(("name", "old"), distinct(gathered("python", "names")))
def test_a_python_name_takes_the_same_calls(name, old):
    found = pkgutil.resolve_name(name)
    if old is None:
        return
    signature = inspect.signature(found)
    positional = [parameter for parameter, kind, _ in old if kind == "POSITIONAL_OR_KEYWORD"]
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind_partial(*positional)
    named = {parameter: optional for parameter, kind, optional in old if not kind.startswith("VAR_")}
    signature.bind(**named)
    signature.bind(**{parameter: None for parameter, optional in named.items() if not optional})
    assert not lost((kind for _, kind, _ in old), (p.kind.name for p in signature.parameters.values()))


@pytest.mark.parametrize(("name", "members"), distinct(gathered("python", "members")))
def test_a_class_keeps_its_members(name, members):
    kind = getattr(rocopa, name)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    assert not lost(members.split(), [*dir(kind), *fields])


def test_the_errors_keep_their_family():
    assert issubclass(rocopa.InputError, rocopa.RocopaError)
    assert issubclass(rocopa.LinkError, rocopa.RocopaError)
    assert issubclass(rocopa.RocopaWarning, Warning)


@pytest.fixture
def fault():
    """The files that the examples open. The recording has the LV currents as channels 4 to 6, and 10 to 12."""
    shutil.copy(HERE / RELEASES[0] / "settings.toml", ".")
    currents_a = np.tile(rocopa.simulate("terminal-fault").currents_a, (2, 1))
    frames = currents_a.shape[1]
    channels = [f"{n},I{n},,,A,0.01,0,0,-99999,99999,1,1,S" for n in range(1, 13)]
    times = ["01/01/2020,00:00:00.000000"] * 2
    config = ["test,test,1999", "12,12A,0D", *channels, "50", "1", f"7812.5,{frames}", *times, "ASCII", "1"]
    Path("fault.cfg").write_text("\n".join(config) + "\n", encoding="utf-8")
    rows = np.vstack([np.arange(frames) + 1, np.arange(frames) * 128, np.rint(currents_a * 100)])
    np.savetxt("fault.dat", rows.T, "%d", ",")


@pytest.mark.parametrize(("page", "example"), distinct(gathered("python", "examples")))
def test_the_manuals_examples_run(fault, capsys, page, example):
    names = {}
    exec(example, names)
    if page == "python.md":
        assert capsys.readouterr().out.split()[-4:] == ["True"] * 4
    elif page == "recordings.md":
        assert rocopa.load("six.cfg", rocopa.Settings()).shape == names["currents_a"].shape
    elif page == "simulator.md":
        assert names["amperes"].shape == (2, 6, 2813)
    else:
        assert page == "methods.md"
        Path("gap.py").write_text(example, encoding="utf-8")
        line = "compare fault.cfg --channels 1,2,3,4,5,6 --settings settings.toml --methods gap.py --json"
        assert json.loads(survey.run_command(line))["trip"]


def test_load_keeps_its_options(fault):
    options = dict.fromkeys(("rate_hz", "scale", "primary", "encoding", "time_unit", "decimal"))
    assert len(rocopa.load("fault.cfg", rocopa.Settings(), channels=[1, 2, 3, 4, 5, 6], **options)) == 6


@each_release
def test_the_protocol_keeps_its_numbers(release):
    numbers = frozen(release, "wire")["numbers"]
    assert {name: getattr(protocol, name) for name in numbers} == numbers


@each_release
def test_a_board_takes_the_releases_payloads_and_keeps_its_reply_keys(release):
    old = frozen(release, "wire")
    with rocopa.connect() as relay:
        wire = survey.Wire(relay)
        replies = wire.reply_keys(**old["payloads"])
        assert_holds(wire.json(6)["settings"], json.loads(old["payloads"]["write_settings"]))
        assert wire.ask(15) == b""
    for command, keys in old["replies"].items():
        assert not lost(keys, replies[command]), command


@pytest.mark.parametrize("side", ["firmware", "reference"])
@pytest.mark.parametrize(
    ("release", "name"), [(r, name) for r in RELEASES for name in frozen(r, "wire")["injections"]]
)
def test_an_injection_gives_the_releases_signals_and_verdict(release, name, side):
    case = frozen(release, "wire")["injections"][name]
    with np.load(HERE / release / "codes.npz") as stored:
        codes = stored[name]
    if side == "firmware":
        with rocopa.connect() as relay:
            signals = survey.Wire(relay).signals(case["begin"], codes)
    else:
        values = json.loads(case["begin"])["parameters"]
        signals = run(
            codes, Parameters(**{k: tuple(v) if isinstance(v, list) else v for k, v in values.items()})
        )
    digests, verdict = case["signals"], case.get("verdict")
    assert not lost(digests, signals)
    if verdict:
        assert not lost(case["widths"].items(), survey.widths(signals).items())
    else:
        kept = set(survey.MEASUREMENTS.split()) - ({"restraint"} if name in HAS_A_WILD_SAMPLE else set())
        digests = (
            digests if name.startswith("published") else {key: digests[key] for key in kept & set(digests)}
        )
        digests = {key: value for key, value in digests.items() if key != "restraint" or key in kept}
        verdict = {"trip_ms": FIRST_VERDICTS_MS[name], "within_ms": 0.2}
    assert not lost(digests.items(), survey.digests(signals).items())
    trip_ms, within_ms = verdict["trip_ms"], verdict["within_ms"]
    assert survey.trip_ms(signals) == (None if trip_ms is None else pytest.approx(trip_ms, abs=within_ms))


@each_release
def test_the_file_that_init_wrote_means_the_same(release):
    meant = frozen(release, "settings")
    meant["protection"] |= MOVED_DEFAULTS.get(release, {})
    assert_holds(to_table(rocopa.load_settings(HERE / release / "settings.toml"), derived=True), meant)


@each_release
def test_every_key_that_init_commented_out_can_be_set(release):
    text = (HERE / release / "settings.toml").read_text(encoding="utf-8")
    text, count = re.subn(r"^# ?(\w+ = )", r"\1", text, flags=re.M)
    assert count
    Path("all.toml").write_text(text, encoding="utf-8")
    assert_holds(
        to_table(rocopa.load_settings("all.toml"))["protection"], frozen(release, "settings")["protection"]
    )


@pytest.mark.parametrize("flashed", [False, True], ids=["as stored", "after flashing"])
@each_release
def test_a_board_protects_from_the_releases_files(release, tmp_path, flashed):
    shutil.copytree(HERE / release / "rocopa-data", tmp_path / "virtual-flash" / "rocopa-data")
    if flashed:
        survey.run_command("flash --board pico --port virtual")
    with rocopa.connect(keep=True) as relay:
        assert relay.settle()["in_service"]
        assert_holds(to_table(relay.read_settings()), frozen(release, "settings"))
        assert "trip" in [event.name for event in relay.events()]
        record = relay.read_record(1)
    assert (bool(record.elements), record.currents_a.shape) == (True, (6, 1664))
    survey.run_command("simulate terminal-fault -o fault.cfg")
    lines = survey.run_command("monitor --play fault.cfg --port virtual --json").splitlines()
    assert json.loads(lines[-1])["tripped"]


@each_release
def test_the_releases_fitted_values_are_taken(release, monkeypatch):
    monkeypatch.setenv("ROCOPA_FITTED", "")  # --fitted sets it, and this puts it back
    shutil.copy(HERE / release / "settings.toml", ".")
    shutil.copy(HERE / release / "fitted.json", ".")
    survey.run_command("simulate terminal-fault -o fault.cfg")
    line = "compare fault.cfg --settings settings.toml --methods dq0,mhst --fitted fitted.json --json"
    assert [json.loads(row)["method"] for row in survey.run_command(line).splitlines()] == ["dq0", "mhst"]
