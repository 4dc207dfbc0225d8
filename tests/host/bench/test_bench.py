import io
import json
import re
import wave

import numpy as np
import pytest

from fixedpoint_ref.parameters import to_codes
from fixedpoint_ref.settings import FrontEnd, Protection, Settings, VectorGroup
from rocopa.bench.generators.virtual import Cables
from rocopa.bench.hookup import hookup
from rocopa.bench.report import Report, write_html
from rocopa.bench.rig import Check
from rocopa.cli import bench
from rocopa.device.relay import connect
from rocopa.emulation import analog
from rocopa.methods.base import Records
from rocopa.recordings import load_recording
from rocopa.settings_file import settings_text


@pytest.fixture
def run(cli, tmp_path):
    def run(*words, settings=None):
        (tmp_path / "s.toml").write_text(settings_text(settings or Settings()))
        status, out, err = cli(
            "bench", "--settings", tmp_path / "s.toml", "--report", tmp_path / "r.html", "--json", *words
        )
        return status, [json.loads(line) for line in out.splitlines()], err

    return run


def failures(checks):
    return [check for check in checks if check["passed"] is False]


@pytest.mark.parametrize(
    "group", ["YNd1", "YNd5", "Yd11", "Dyn11", "Dyn5", "YNyn0", "Yy6", "Dd0", "Dz4", "Yz7"]
)
@pytest.mark.parametrize("reversed_cts", [(), ("lv_a", "lv_b", "lv_c")])
def test_the_two_channels_cancel_and_one_alone_gives_the_operate_current_asked_for(group, reversed_cts):
    settings = Settings(vector_group=VectorGroup.parse(group), reversed_cts=reversed_cts)
    for number, phase in enumerate("ABC"):
        wiring = hookup(settings, phase)
        volts = wiring.channel_volts(wiring.volts(np.array([[5.0, 5.0, 0], [-5.0, 0, 5.0]])))
        operate = Records(analog.to_adc_codes(volts)[None], settings).operate_pu[0]
        assert operate[number] == pytest.approx([0, 5, 5], abs=0.02)
        assert abs(operate[:, 0]).max() < 0.02
        assert {round(abs(feed.factor), 3) for feed in wiring.feeds} <= {0.667, 0.577}


def test_the_full_plan_passes(run, tmp_path):
    status, checks, err = run()
    assert (status, [check for check in checks if not check["passed"]]) == (0, [])
    assert {"test", "expected", "measured", "passed"} <= checks[0].keys()
    assert len({check["test"] for check in checks}) == 11
    assert "input 6 (lv_c) at half amplitude" in err
    page = (tmp_path / "r.html").read_text()
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 2
    assert json.loads((tmp_path / "r.json").read_text())["verdict"] == "PASS"


def test_another_plant_board_and_settings_pass(run):
    settings = Settings(
        60,
        vector_group=VectorGroup.parse("Dyn11"),
        protection=Protection(pickup_pu=0.4, slope_percent=28, high_set_pu=9),
    )
    status, checks, _ = run("--board", "blackpill", "--phases", "C", settings=settings)
    assert (status, failures(checks)) == (0, [])


def test_three_differential_inputs_skip_what_needs_a_through_current(run):
    settings = Settings(front_end=FrontEnd(inputs=("diff_a", "diff_b", "diff_c")))
    status, checks, _ = run(
        "--board", "pico-3ch", "--phases", "B", "--tests", "wiring,pickup,slope", settings=settings
    )
    assert (status, [check["passed"] for check in checks]) == (0, [True, True, None])


@pytest.mark.parametrize(
    ("defect", "test", "cause"),
    [
        ("reversed-ct", "wiring", "input 4 (lv_a) has reversed polarity"),
        ("gain-error", "metering", "input 1 (hv_a) has a gain error of +"),
        ("wrong-pickup", "pickup", "protection.pickup_pu"),
    ],
)
def test_a_defect_fails_the_right_test_and_names_its_cause(run, defect, test, cause):
    status, checks, _ = run("--defect", defect, "--phases", "A", "--tests", "wiring,metering,pickup")
    assert status == 1
    assert failures(checks)[0]["test"] == test
    assert cause in failures(checks)[0]["message"]


def test_a_user_who_follows_the_manual_prompts_passes(run, monkeypatch, capsys):
    relay = connect()
    cables, prompts = Cables(relay.virtual.hardware, 6, hookup=hookup(Settings(), "A")), []

    def user(prompt):
        prompts.append(prompt)
        if prompt.startswith("Set CH1"):
            time_s, rows = np.arange(20_000) * 128e-6, []
            for level, hertz, vpp, degrees in re.findall(
                r"DC ([\d.]+) V|sine ([\d.]+) Hz, ([\d.]+) Vpp, offset 1.65 V, phase (\d+)", prompt
            ):
                sine = level or 1.65 + float(vpp) / 2 * np.sin(
                    2 * np.pi * float(hertz) * time_s + np.radians(int(degrees))
                )
                rows.append(np.full(len(time_s), float(level)) if level else sine)
            cables.start(np.array(rows))
        elif prompt.startswith("Play"):
            cables.start(np.loadtxt(re.search(r"Play (.*\.csv)", prompt)[1], delimiter=",", skiprows=1).T[1:])
        else:
            cables.stop()
        return ""

    monkeypatch.setattr(bench, "connect", lambda *_: relay)
    monkeypatch.setattr("rocopa.bench.generators.manual.ask", user)
    status, checks, _ = run(
        "--generator",
        "manual",
        "--port",
        "virtual",
        "--phases",
        "A",
        "--tests",
        "wiring,metering,pickup,high-set",
    )
    assert (status, failures(checks), checks[-1]["test"]) == (0, [], "high set")
    assert "HIGH-IMPEDANCE" in prompts[0]


def test_a_manual_test_can_be_skipped_and_no_input_ends_the_run(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\ns\n"))
    status, checks, err = run("--generator", "manual", "--port", "virtual", "--tests", "pickup,high-set")
    assert (status, [check["message"] for check in checks]) == (130, ["skipped by the user"])
    assert "Turn both generator outputs off" in err


def test_an_instruments_text_stays_text(tmp_path):
    report = Report(
        Settings(),
        "board",
        "build",
        "<script>$x</script>",
        ["<b>"],
        [Check("t", "<i>", 1, 2, False, message="<img>")],
    )
    write_html(report, tmp_path / "r.html")
    assert not re.search("<(script|b|i|img)>", (tmp_path / "r.html").read_text())


def test_export_gives_the_front_ends_volts_as_csv_and_wav(cli, tmp_path):
    cli("simulate", "inrush", "-o", tmp_path / "inrush.csv")
    assert cli("export", tmp_path / "inrush.csv", "-o", tmp_path / "volts.csv")[0] == 0
    assert cli("export", "inrush", "-o", tmp_path / "volts.wav")[0] == 0
    codes = to_codes(
        [channel.values for channel in load_recording(tmp_path / "inrush.csv").channels], Settings()
    )
    volts = np.loadtxt(tmp_path / "volts.csv", delimiter=",", skiprows=1).T[1:]
    assert (analog.to_adc_codes(volts) == codes).all()
    with wave.open(str(tmp_path / "volts.wav")) as file:
        assert (file.getnchannels(), file.getframerate()) == (6, 15625)
        samples = np.frombuffer(file.readframes(file.getnframes()), "<i2").reshape(-1, 6).T
    assert samples[:, ::2] / 32767 * 1.65 + 1.65 == pytest.approx(volts, abs=1e-4)


def test_export_refuses_what_is_out_of_range_and_never_replaces_its_input(cli, tmp_path):
    (tmp_path / "narrow.toml").write_text(settings_text(Settings(front_end=FrontEnd(52, 90))))
    cli("simulate", "clipping-fault", "-o", tmp_path / "big.csv")
    words = ("export", tmp_path / "big.csv", "--settings", tmp_path / "narrow.toml", "--phase", "a", "-o")
    status, _, err = cli(*words, tmp_path / "out.csv")
    assert (status, "outside the board's input range" in err, (tmp_path / "out.csv").exists()) == (
        2,
        True,
        False,
    )
    assert cli(*words, tmp_path / "out.csv", "--clip")[0] == 0
    assert (tmp_path / "out.csv").read_text().startswith("time_s,ch1_v,ch2_v")
    assert "also an input" in cli(*words, tmp_path / "big.csv", "--clip")[2]
