"""Files that could be given a wrong verdict in silence, or be refused for a part that the replay does not need."""

import gzip
import io
import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import rocopa
from host.replays import field
from host.replays.field import NAMEPLATE, NAMES, TIME_S, cev, comtrade, csv, primary, rows, secondary
from rocopa.recordings import load_recording

WAVES = np.sin(100 * np.pi * TIME_S - np.radians([[0], [120], [240]]))
IN_AMPERES = [f"{name} (A)" for name in NAMES]
ORDER = "--channels", "1,2,3,4,5,6"


def assert_read_right(status, result, err, warning=None):
    assert status == 0, err
    assert (result["element"], result["phases"]) == ("rocopa", "AB")
    assert 0.11 < result["trip_time_s"] < 0.125
    assert result["load_pu"] == pytest.approx([0.8, 0.8], abs=0.01)
    assert [warning in text for text in result["warnings"]] == [True] * bool(warning), err


def with_a_third_winding(pu=3.0):
    """Primary amperes of a healthy unit, whose third winding feeds an outside fault from 100 ms."""
    through = pu * WAVES * (TIME_S >= 0.1) * field.PEAKS_A[0]
    return np.vstack([primary(0) + np.vstack([through, 0 * through]), -through])


@pytest.mark.parametrize("third", "UWXY")
def test_a_third_set_of_an_sel_relay_is_refused(judge, third):
    status, _, err = judge({"r.cev": cev(with_a_third_winding(), windings=("S", "T", third))})
    assert (status, "3 sets of three currents" in err) == (2, True)


@pytest.mark.parametrize(
    ("names", "gain"),
    [
        (("CH7 (A)", "CH8 (A)", "CH9 (A)"), 1),
        (("IAter (A)", "IBter (A)", "ICter (A)"), 1),
        (("IN1 (A)", "IN2 (A)", "IN3 (A)"), 1),
        (("IG_A (A)", "IG_B (A)", "IG_C (A)"), 1),
        (("Bus diff IA (A)", "Bus diff IB (A)", "Bus diff IC (A)"), 1),
        (("Id_a (A)", "Id_b (A)", "Id_c (A)"), 1),
        (("Va (mV)", "Vb (mV)", "Vc (mV)"), 100),
        (("aux a", "aux b", "aux c"), 1e-4),
        (("x (pu)", "y (pu)", "z (pu)"), 0.2),
        (("x (kA)", "y (kA)", "z (kA)"), 0.24),
        (("Ia cap (A)", "Ic cap (A)"), 1),
        (("TV_IA (A)", "TV_IB (A)", "TV_IC (A)"), 1e-3),
    ],
)
def test_a_set_that_is_idle_at_first_is_noticed_under_any_name(judge, names, gain):
    values = with_a_third_winding()[: 6 + len(names)] / field.CT
    values[6:] *= gain
    (warning,) = judge(csv(values, [*IN_AMPERES, *names]), *ORDER)[1]["warnings"]
    assert f"{', '.join(names)} carry current" in warning


def test_two_phases_of_a_third_winding_are_noticed_with_no_unit(judge):
    through = 3 * np.outer([1, -1, 0], WAVES[0]) * (TIME_S >= 0.1) * field.PEAKS_A[0] / field.CT
    values = np.vstack([secondary(0) + np.vstack([through, 0 * through]), through[:2]])
    assert "x, y carry current" in judge(csv(values, [*IN_AMPERES, "x", "y"]))[2]


def rms(values):
    power = np.cumsum(values**2, axis=1)
    moving = np.sqrt((power[:, 72:] - power[:, :-72]) / 72)
    return np.pad(moving, ((0, 0), (72, 0)), "edge")


def test_a_third_windings_rms_is_noticed(judge):
    values = np.vstack([secondary(), rms(secondary(0)[:3])])
    assert "carry current" in judge(csv(values, [*IN_AMPERES, *(f"TV I{p} rms (A)" for p in "ABC")]))[2]


@pytest.mark.parametrize(("fault_pu", "word", "sides"), [(0, " RMS", 6), (3, "", 6), (3, "", 3)])
def test_rms_values_are_not_replayed_as_waves(judge, fault_pu, word, sides):
    values = secondary(fault_pu)
    values[:sides] = rms(values)[:sides]
    status, _, err = judge(csv(values, [name + word for name in NAMES]))
    assert (status, "needs waveforms" in err) == (2, True), err


@pytest.mark.parametrize("bias_a", [0, 500])
@pytest.mark.parametrize("event", ["terminal-fault-3ph", "close-onto-terminal-fault", "inrush"])
def test_a_wave_is_not_taken_for_rms_values(judge, event, bias_a):
    values = rocopa.simulate(event, seed=91).currents_a + bias_a
    status, _, err = judge(csv(values, time_s=np.arange(values.shape[1]) / rocopa.RATE_HZ))
    assert status == 0, err


def test_a_side_that_holds_only_an_offset_is_missing(judge):
    assert "LV side carries nothing" in judge(csv(np.vstack([secondary()[:3], 5 + 0 * WAVES])))[2]


def test_a_program_is_told_of_a_third_set_too(tmp_path):
    (tmp_path / "r.csv").write_text(csv(with_a_third_winding() / field.CT, [*NAMES, "x", "y", "z"]))
    with pytest.warns(rocopa.RocopaWarning, match="x, y, z carry current"):
        rocopa.load(tmp_path / "r.csv", rocopa.Settings())


def test_a_pair_is_not_mixed_with_one_in_capitals(judge):
    other = {name.upper().replace("R.", "r."): text for name, text in comtrade(secondary(0)).items()}
    files = comtrade(secondary())
    assert_read_right(*judge(files if os.name == "nt" else files | other))


def test_a_light_third_load_is_noticed_beside_a_heavy_fault(judge):
    values = np.vstack([secondary(15), 0.1 * WAVES * field.PEAKS_A[0] / field.CT])
    assert "carry current" in judge(csv(values, [*IN_AMPERES, "x (A)", "y (A)", "z (A)"]), *ORDER)[2]


def test_noise_an_offset_a_neutral_and_voltages_are_no_third_set(judge):
    noise = 0.3 + 0.01 * np.random.default_rng(1).standard_normal(WAVES.shape)
    names = [*IN_AMPERES, "x (A)", "y (A)", "z (A)", "Ea", "Eb", "flux", "IN (A)", "IDL1 (A)", "Breaker"]
    values = np.vstack([secondary(), noise, WAVES, WAVES[:2], TIME_S > 0.1])
    assert_read_right(*judge(csv(values, names), *ORDER))


def scope_structure(labels=("I_HV", "I_LV"), version=7):
    data, sides = io.BytesIO(), (secondary()[:3], secondary()[3:])
    if version == 7:
        signals = [{"values": side.T, "label": label} for side, label in zip(sides, labels, strict=True)]
        savemat(data, {"Scope": {"time": TIME_S, "signals": np.array(signals, dtype=object)}})
        return {"r.mat": data.getvalue()}
    with h5py.File(data, "w", userblock_size=512) as file:
        file["Scope/time"] = TIME_S[None]
        texts = [np.array([list(map(ord, label))], "<u2").T for label in labels]
        for key, items, kind in (("values", sides, b"double"), ("label", texts, b"char")):
            kept = [file.create_dataset(f"#refs#/{key}{n}", data=item) for n, item in enumerate(items)]
            for item in kept:
                item.attrs["MATLAB_class"] = np.bytes_(kind)
            file.create_dataset(f"Scope/signals/{key}", data=[[k.ref] for k in kept], dtype=h5py.ref_dtype)
        for group in ("Scope", "Scope/signals"):
            file[group].attrs["MATLAB_class"] = np.bytes_(b"struct")
    return {"r.mat": b"MATLAB 7.3 MAT-file".ljust(512) + data.getvalue()[512:]}


def with_a_column(cell, name="Temp (deg)", text=None):
    lines = (text or csv(secondary(), IN_AMPERES)).splitlines()
    mark = ";" if ";" in lines[0] else ","
    return "".join(f"{line}{mark}{cell(n) if n else name}\n" for n, line in enumerate(lines))


def in_format(cell):
    lines = (",".join(map(cell, row)) for row in np.vstack([TIME_S, secondary()]).T.tolist())
    return "\n".join([",".join(["t", *NAMES]), *lines])


def binary_comtrade(tail):
    files = comtrade(secondary())
    table = np.loadtxt(io.StringIO(files["r.dat"]), delimiter=",").astype(int)
    data = b"".join(row[:2].astype("<u4").tobytes() + row[2:].astype("<i2").tobytes() for row in table)
    return {"r.cfg": files["r.cfg"].replace("ASCII", "BINARY"), "r.dat": data + tail}


def spare_comtrade_channel():
    files = comtrade(np.vstack([secondary(), TIME_S]), [*NAMES, "Spare"])
    return files | {"r.cfg": files["r.cfg"].replace("Spare,,,A,", "Spare,,,V,x")}


def spare_cev_column(cell):
    text = cev(np.vstack([primary(), np.full((3, 720), 7e6 * 2**0.5)]), windings=("W1", "W2", "W3"))
    lines = (line[:-6].replace("7000000.00", cell) for line in text.partition('"SETT')[0].split("\r")[:-1])
    return {"r.cev": "".join(f'{line}"{sum(line.encode()):04X}"\r' for line in lines)}


def powerfactory():
    names = [f'"Phase Current {p}/{side}-Side in kA"' for side in ("HV", "LV") for p in "ABC"]
    table = rows(TIME_S, primary() / 1000, delimiter=";").replace(".", ",")
    return '"All calculations"' + ';"T1"' * 6 + "\n" + ";".join(['"Time in s"', *names]) + "\n" + table


def with_a_mark():
    values = secondary()
    values[0, 99] = -9999
    return csv(values)


def with_computed(names, extra):
    return csv(np.vstack([secondary(), extra]), [*IN_AMPERES, *(f"{name} (A)" for name in names)])


def matlab(**more):
    data = io.BytesIO()
    savemat(data, {"t": TIME_S, **dict(zip(NAMES, secondary(), strict=True)), **more})
    return {"r.mat": data.getvalue()}


JUNK = np.random.default_rng(2).bytes(3000)
RIGHT = {
    "SEL, scaled to rms": lambda: {"r.cev": cev(primary())},
    "SEL, secondary by its header": lambda: {"r.cev": cev(secondary(), primary="NO")},
    "SEL, secondary by its model": lambda: {"r.cev": cev(secondary(), model="387-5")},
    "SEL, an unused winding at -99999": lambda: spare_cev_column("-99999"),
    "SEL, dollars": lambda: spare_cev_column("$$$$$"),
    "kA flagged secondary": lambda: comtrade(primary() / 1000, tail="1.000000,1,S", unit="kA"),
    "scope structure": scope_structure,
    "scope structure 7.3": lambda: scope_structure(version=7.3),
    "PowerFactory": powerfactory,
    "a multiple in the unit": lambda: csv(secondary() / 10, [f"{name} (x10 A)" for name in NAMES]),
    "a multiple after the unit": lambda: csv(secondary() / 10, [f"{name} (A x10)" for name in NAMES]),
    "a CT's primary in kA": lambda: comtrade(primary() / 1000, tail="1.2,5,P", unit="kA"),
    "rms beside the waves": lambda: with_computed([f"{n} RMS" for n in NAMES[:3]], rms(secondary()[:3])),
    "restraint currents": lambda: with_computed(["Rest IA", "Rest IB", "Rest IC"], WAVES),
    "a star point": lambda: with_computed(["I star point"], WAVES[:1]),
    "a scale of one": lambda: "Scale,1,1,1,1,1,1\n" + csv(secondary()),
    "one unit for all": lambda: "Units: kA\n" + csv(primary() / 1000),
    "primary by name": lambda: csv(primary(), [f"{name} primary (A)" for name in NAMES]),
    "a note of two lines": lambda: with_a_column(lambda n: '"see\nlog"' * (n == 300), "Notes"),
    "text in an unused column": lambda: with_a_column(lambda n: "OVER" if 300 < n < 400 else 20),
    "units in an unused column": lambda: with_a_column(lambda n: "20.5 C"),
    "another decimal mark in an unused column": lambda: with_a_column(lambda n: "20.5", text=powerfactory()),
    "a bad multiplier on an unused channel": spare_comtrade_channel,
    "Fortran's three-digit exponent": lambda: in_format(lambda v: repr(v) if v else "0.12345-105"),
    "Mathematica": lambda: in_format(lambda v: f"{v:.8e}".replace("e", "*^")),
    "numpy's repr": lambda: in_format(lambda v: f"np.float64({v})"),
    "complex numbers": lambda: in_format(lambda v: f"({v:.9e}+0.000e+00j)"),
    "blank lines": lambda: {"r.csv.gz": gzip.compress(csv(secondary()).encode() + b"\n" * 5_000_000)},
}
WARNED = {
    "binary junk": (lambda: binary_comtrade(JUNK), "bytes that are not samples"),
    "erased flash": (lambda: binary_comtrade(b"\xff" * 512), "bytes that are not samples"),
    "junk after a table": (lambda: {"r.csv": csv(secondary()).encode() + JUNK}, "bytes that are not text"),
    "a long footer": (lambda: csv(secondary()) + "<note>text</note>\n" * 200, "read up to that line"),
    "a cell cut off": (lambda: csv(secondary()) + "0.3,1,1,1,1,1,1e-", "read up to that line"),
    "a multiplier": (lambda: "Multiplier,10\n" + csv(secondary()), "multiplier of 10"),
    "a gain": (lambda: "Gain,1,1,1,4,4,4\n" + csv(secondary()), "multiplier of 4"),
    "a factor in a comment": (lambda: "# Scale factor: 5\n" + csv(secondary()), "multiplier of 5"),
    "a factor in a variable": (lambda: matlab(scale_factor=10), "multiplier of 10"),
    "one label twice": (lambda: scope_structure(("I", "I")), "the order is a guess"),
    "one label twice, 7.3": (lambda: scope_structure(("I", "I"), 7.3), "the order is a guess"),
    "nines": (with_a_mark, "1 missing value"),
}


@pytest.mark.parametrize("kind", RIGHT)
def test_it_is_read_right_with_no_option(judge, kind):
    assert_read_right(*judge(RIGHT[kind]()))


@pytest.mark.parametrize("kind", WARNED)
def test_it_is_read_right_with_a_warning(judge, kind):
    make, warning = WARNED[kind]
    assert_read_right(*judge(make()), warning)


def test_a_gain_that_undoes_sels_scaling_is_not_applied_twice(judge):
    assert_read_right(*judge({"r.cev": cev(primary())}, "--gain", "1.414"))


def test_an_sel_report_of_eight_samples_a_cycle_is_refused_as_filtered(judge):
    files = {"r.cev": cev(primary()[:, ::6], 8)}
    assert "filtered event report of 8" in judge(files)[2]
    assert judge(files, "--raw")[0] == 0


def test_what_is_odd_in_a_channel_that_is_used_refuses_the_file(judge):
    for cell, cause in ((lambda n: "OVER" if n == 300 else 0, "line 301"), (lambda n: "2 A", "plain number")):
        status, _, err = judge(with_a_column(cell, "x (A)"), "--channels", "1,2,3,4,5,7")
        assert (status, cause in err) == (2, True), err
    assert "cannot be read" in judge(with_a_column(lambda n: "2 A", "I aux"), *ORDER)[1]["warnings"][0]
    text = csv(secondary()).encode()
    assert "binary data among its rows" in judge({"r.csv": text[:9000] + bytes(512) + text[9512:]})[2]


def test_a_flood_of_lines_with_no_sample_is_refused(judge):
    text = csv(secondary()) + ("\n" * 100_000 + "1,0,0,0,0,0,0\n") * 12
    assert "lines that hold no sample" in judge(text)[2]


def test_an_array_that_is_skipped_is_named(tmp_path):
    savemat(tmp_path / "r.mat", {"t": TIME_S, "i": secondary(), "third": WAVES[:, :50], "phasor": WAVES * 1j})
    with pytest.warns(UserWarning, match="third, phasor are not"):
        load_recording(tmp_path / "r.mat")


@pytest.mark.parametrize(
    ("pattern", "sides", "phases"),
    [
        ("{0} {1} phase", ("HV", "LV"), ("Red", "Yellow", "Blue")),
        ("Courant phase {1} {0}", ("primaire", "secondaire"), "123"),
        ("Strom {1} {0}", ("Primär", "Sekundär"), ("L1", "L2", "L3")),
        ("Ток фазы {1} {0}", ("ВН", "НН"), "АВС"),  # noqa: RUF001
        ("Iph{1}{0}", ("HV", "LV"), "ABC"),
        ("{0}.Current.Phase{1}", ("HighVoltage", "LowVoltage"), "123"),
        ("I{1}{0}", "ps", "abc"),
        ("I{1}{0}", ("HS", "LS"), "ABC"),
        ("I{1} in {0}", ("HV", "LV"), "abc"),
        ("{0}_MMXU1.A.phs{1}", ("HV", "LV"), "ABC"),
        ("Unit B {0} Phase {1}", ("HV", "LV"), "ABC"),
        ("Diff {0} I{1}", ("HV", "LV"), "ABC"),
        ("{0}SideCurrent{1}", ("High", "Low"), "ABC"),
        ("{0}{1}", "12", "UVW"),
    ],
)
def test_names_that_say_side_and_phase_need_no_option(judge, pattern, sides, phases):
    names = [f"{pattern.format(side, phase)} (A)" for side in sides for phase in phases]
    assert_read_right(*judge(csv(secondary()[::-1], names[::-1])), "going by the names")


def test_a_solvers_two_step_sizes_are_no_low_rate(judge):
    time_s = np.r_[0:0.1:0.004, 0.1:0.3:0.0002]
    status, result, err = judge(csv(secondary(load_pu=0, time_s=time_s), time_s=time_s))
    assert (status, err, result["phases"]) == (0, "", "AB")
    assert "too low to replay" in judge(csv(secondary(time_s=time_s), time_s=time_s))[2]


def test_a_lone_gap_where_nothing_flows_is_named(judge):
    time_s = np.delete(TIME_S, range(50, 150))
    assert "nothing flowed" in judge(csv(secondary(load_pu=0, time_s=time_s), time_s=time_s))[2]


@pytest.mark.parametrize(("load_pu", "tap_a"), [(0.3, 1600), (0.12, 1500), (0.11, 1000)])
def test_a_wrong_ct_tap_is_named_at_a_light_load(judge, load_pu, tap_a):
    values = secondary(0, load_pu) * np.repeat([1, 1200 / tap_a], 3)[:, None]
    (warning,) = judge(csv(values))[1]["warnings"]
    assert "wrong ratio" in warning and f'ct.lv = "{tap_a}/5"' in warning
    assert not judge(csv(values), settings=NAMEPLATE.replace('lv = "1200', f'lv = "{tap_a}'))[1]["warnings"]


def test_magnetizing_current_beside_a_light_load_is_no_wiring_error(judge):
    values = secondary(0, 0.12)
    values[:3] += secondary(0, 0.042, time_s=TIME_S - 0.005)[:3]  # a quarter of a cycle behind
    assert not judge(csv(values))[1]["warnings"]


@pytest.mark.parametrize(("rating_mva", "doubted"), [(0.005, True), (500, False)])
def test_a_small_units_core_loss_is_offered_beside_a_wrong_ratio(judge, rating_mva, doubted):
    settings = NAMEPLATE.replace("= 500", f"= {rating_mva}").replace("1200/", f"{2.4 * rating_mva:g}/")
    values = secondary(0, 0.25) * np.repeat([1.3, 1], 3)[:, None]
    (warning,) = judge(csv(values), settings=settings)[1]["warnings"]
    assert ("wrong ratio" in warning, "with no load" in warning) == (True, doubted)


def test_a_wrong_ct_tap_is_named_where_the_load_comes_later(judge):
    values = secondary(0, 2) * np.repeat([1, 0.75], 3)[:, None] * (TIME_S > 0.1)
    assert "wrong ratio" in judge(csv(values))[2]


def test_a_wrong_ct_tap_is_not_taken_for_swapped_sides(judge):
    settings = NAMEPLATE.replace("YNd1", "YNyn0").replace('lv = "1200', 'lv = "2500')
    values = primary(0, 0.3, clock=0) / np.repeat([240, 500 / 0.75], 3)[:, None]
    (warning,) = judge(csv(values), settings=settings)[1]["warnings"]
    assert 'ct.lv = "3330/5"' in warning


def test_a_stated_tap_range_explains_a_ratio(judge):
    text = csv(secondary(0, 0.3) * np.repeat([1, 0.82], 3)[:, None])
    assert "wrong ratio" in judge(text)[2]
    assert not judge(text, settings=NAMEPLATE + '[plant]\ntap_range_percent = "+5/-20 %"')[2]


def test_one_over_fluxed_limb_is_a_listed_blind_spot(judge):
    """When the relay learns to hold, this fails, and the manual's line must go."""
    flux = 1.5 * WAVES[0] * (TIME_S > 0.1)
    amperes = 20 * np.sign(flux) * np.maximum(abs(flux) - 1, 0)
    assert judge(csv(np.outer([1, 0, 0, 0, 0, 0], amperes)))[1]["trip"]
    manual = (Path(__file__).parents[3] / "docs/protection.md").read_text(encoding="utf-8")
    assert "one limb alone" in manual.partition("may trip falsely")[2]
