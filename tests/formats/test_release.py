"""Whatever release 0.1.0 showed to its users still holds. Things may be added, but never lost.

`freeze.py` made the folder `0.1.0` by running that release. Never edit it.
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

RELEASE = Path(__file__).with_name("0.1.0")


def frozen(name):
    return json.loads((RELEASE / f"{name}.json").read_text(encoding="utf-8"))


COMMANDS, OUTPUTS, PYTHON, WIRE = map(frozen, ("commands", "outputs", "python", "wire"))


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


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_keeps_its_flags_and_their_choices(command):
    old, new = COMMANDS[command], survey.command_arguments(command)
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
    printed = survey.json_keys(OUTPUTS[name]["script"])
    for line, keys in OUTPUTS[name]["keys"].items():
        assert keys, line
        assert not lost(keys, printed[line]), line
    if name == "bench":
        report = json.loads(Path("bench.json").read_text(encoding="utf-8"))
        assert not lost(survey.key_paths(frozen("bench")), survey.key_paths(report))


def test_every_command_with_json_output_is_run_above():
    run_above = {line.split()[0] for output in OUTPUTS.values() for line in output["keys"]}
    needs_a_micropython_image = ["emulate"]
    with_json = [command for command, flags in COMMANDS.items() if "--json" in flags]
    assert lost(with_json, run_above) == needs_a_micropython_image


@pytest.mark.parametrize("name", PYTHON["names"])
def test_a_python_name_takes_the_same_calls(name):
    found, old = pkgutil.resolve_name(name), PYTHON["names"][name]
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


@pytest.mark.parametrize("name", PYTHON["members"])
def test_a_class_keeps_its_members(name):
    kind = getattr(rocopa, name)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    assert not lost(PYTHON["members"][name].split(), [*dir(kind), *fields])


def test_the_errors_keep_their_family():
    assert issubclass(rocopa.InputError, rocopa.RocopaError)
    assert issubclass(rocopa.LinkError, rocopa.RocopaError)
    assert issubclass(rocopa.RocopaWarning, Warning)


@pytest.fixture
def fault():
    """The files that the examples open. The recording has the LV currents as channels 4 to 6, and 10 to 12."""
    shutil.copy(RELEASE / "settings.toml", ".")
    currents_a = np.tile(rocopa.simulate("terminal-fault").currents_a, (2, 1))
    frames = currents_a.shape[1]
    channels = [f"{n},I{n},,,A,0.01,0,0,-99999,99999,1,1,S" for n in range(1, 13)]
    times = ["01/01/2020,00:00:00.000000"] * 2
    config = ["test,test,1999", "12,12A,0D", *channels, "50", "1", f"7812.5,{frames}", *times, "ASCII", "1"]
    Path("fault.cfg").write_text("\n".join(config) + "\n", encoding="utf-8")
    rows = np.vstack([np.arange(frames) + 1, np.arange(frames) * 128, np.rint(currents_a * 100)])
    np.savetxt("fault.dat", rows.T, "%d", ",")


def test_the_manuals_examples_run(fault, capsys):
    examples, names = PYTHON["examples"], {}
    assert sorted(examples) == ["methods.md", "python.md", "recordings.md", "simulator.md"]
    exec(examples["python.md"], {})
    assert capsys.readouterr().out.split()[-4:] == ["True"] * 4
    exec(examples["recordings.md"], names)
    assert rocopa.load("six.cfg", rocopa.Settings()).shape == names["currents_a"].shape
    exec(examples["simulator.md"], names)
    assert names["amperes"].shape == (2, 6, 2813)
    Path("gap.py").write_text(examples["methods.md"], encoding="utf-8")
    line = "compare fault.cfg --channels 1,2,3,4,5,6 --settings settings.toml --methods gap.py --json"
    assert json.loads(survey.run_command(line))["trip"]


def test_load_keeps_its_options(fault):
    options = dict.fromkeys(("rate_hz", "scale", "primary", "encoding", "time_unit", "decimal"))
    assert len(rocopa.load("fault.cfg", rocopa.Settings(), channels=[1, 2, 3, 4, 5, 6], **options)) == 6


def test_the_protocol_keeps_its_numbers():
    assert {name: getattr(protocol, name) for name in WIRE["numbers"]} == WIRE["numbers"]


def test_a_board_takes_the_releases_payloads_and_keeps_its_reply_keys():
    with rocopa.connect() as relay:
        wire = survey.Wire(relay)
        replies = wire.reply_keys(**WIRE["payloads"])
        assert_holds(wire.json(6)["settings"], json.loads(WIRE["payloads"]["write_settings"]))
        assert wire.ask(15) == b""
    for command, keys in WIRE["replies"].items():
        assert not lost(keys, replies[command]), command


@pytest.mark.parametrize("side", ["firmware", "reference"])
@pytest.mark.parametrize("name", WIRE["injections"])
def test_every_signal_is_bit_for_bit_the_releases(name, side):
    case = WIRE["injections"][name]
    with np.load(RELEASE / "codes.npz") as stored:
        codes = stored[name]
    if side == "firmware":
        with rocopa.connect() as relay:
            signals = survey.Wire(relay).signals(case["begin"], codes)
    else:
        values = json.loads(case["begin"])["parameters"]
        signals = run(
            codes, Parameters(**{k: tuple(v) if isinstance(v, list) else v for k, v in values.items()})
        )
    assert not lost(case["signals"].items(), survey.digests(signals).items())


def test_the_file_that_init_wrote_means_the_same():
    meant = frozen("settings")
    meant["protection"]["high_set_pu"] = 13  # the file leaves it to the relay, and 11 tripped on stiff plants
    meant["protection"]["no_dwell_pu"] = (
        0.6  # likewise left to the relay; a 0.7 that was written or stored stays
    )
    assert_holds(to_table(rocopa.load_settings(RELEASE / "settings.toml"), derived=True), meant)


def test_every_key_that_init_commented_out_can_be_set():
    text = (RELEASE / "settings.toml").read_text(encoding="utf-8")
    text, count = re.subn(r"^# ?(\w+ = )", r"\1", text, flags=re.M)
    assert count
    Path("all.toml").write_text(text, encoding="utf-8")
    assert_holds(to_table(rocopa.load_settings("all.toml"))["protection"], frozen("settings")["protection"])


@pytest.mark.parametrize("flashed", [False, True], ids=["as stored", "after flashing"])
def test_a_board_protects_from_the_releases_files(tmp_path, flashed):
    shutil.copytree(RELEASE / "rocopa-data", tmp_path / "virtual-flash" / "rocopa-data")
    if flashed:
        survey.run_command("flash --board pico --port virtual")
    with rocopa.connect(keep=True) as relay:
        assert relay.settle()["in_service"]
        assert_holds(to_table(relay.read_settings()), frozen("settings"))
        assert "trip" in [event.name for event in relay.events()]
        record = relay.read_record(1)
    assert (bool(record.elements), record.currents_a.shape) == (True, (6, 1664))
    survey.run_command("simulate terminal-fault -o fault.cfg")
    lines = survey.run_command("monitor --play fault.cfg --port virtual --json").splitlines()
    assert json.loads(lines[-1])["tripped"]


def test_the_releases_fitted_values_are_taken(monkeypatch):
    monkeypatch.setenv("ROCOPA_FITTED", "")  # --fitted sets it, and this puts it back
    shutil.copy(RELEASE / "settings.toml", ".")
    shutil.copy(RELEASE / "fitted.json", ".")
    survey.run_command("simulate terminal-fault -o fault.cfg")
    line = "compare fault.cfg --settings settings.toml --methods dq0,mhst --fitted fitted.json --json"
    assert [json.loads(row)["method"] for row in survey.run_command(line).splitlines()] == ["dq0", "mhst"]
