"""Each kind of file gives the right verdict, or is named for what it is."""

import gzip
import io
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.integrate import solve_ivp
from scipy.io import savemat

from host.replays import field
from host.replays.field import NAMES, TIME_S, comtrade, csv, primary, rows, secondary
from rocopa.recordings import limits, load_recording


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return {"r.zip": data.getvalue()}


def gzipped(files):
    return {f"{name}.gz": gzip.compress(text.encode()) for name, text in files.items()}


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the event"])
    for title, values in sheets.items():
        sheet = book.create_sheet(title)
        for row in (
            ["Recorded on site"],
            [],
            ["Time (ms)", *NAMES],
            *np.vstack([1000 * TIME_S, values]).T.tolist(),
        ):
            sheet.append(row)
    book.save(data)
    return {"r.xlsx": data.getvalue()}


def matlab(**variables):
    data = io.BytesIO()
    savemat(data, variables, do_compression=True)
    return {"r.mat": data.getvalue()}


def matlab_hdf5(**variables):
    data = io.BytesIO()
    with h5py.File(data, "w", userblock_size=512) as file:
        file.update(variables)
    return {"r.mat": b"MATLAB 7.3 MAT-file".ljust(512) + data.getvalue()[512:]}


def pscad(unit="kA"):
    """With seven voltages first, so that the currents span two files."""
    values = np.vstack([np.tile(np.cos(100 * np.pi * TIME_S), (7, 1)), primary() / 1000])
    channels = [(f"E{n}", unit and "kV") for n in range(7)] + [
        (f"I{side}:{n}", unit) for side in ("hv", "lv") for n in "123"
    ]
    index = "".join(
        f'PGB({n}) Output  Desc="{name}"  Group="Main"  Max=2.0  Min=-2.0  Units="{unit}"\n'
        for n, (name, unit) in enumerate(channels, 1)
    )
    parts = {
        f"run_0{n + 1}.out": "  \n" + rows(TIME_S, values[10 * n : 10 * n + 10], delimiter="  ")
        for n in (1, 0)
    }
    return parts | {"run.inf": index}


def quoted(*cells):
    return ",".join(f'"{cell}"' for cell in cells) + "\n"


def with_units_in_the_time_cell(cell):
    lines = rows(secondary()).splitlines()
    return (
        ",".join(["Time", *NAMES])
        + "\n"
        + "".join(f"{cell(t)},{line}\n" for t, line in zip(TIME_S, lines, strict=True))
    )


def from_a_solver(method):
    """No load, so that the solver strides until the fault."""

    def slope(time_s, current):
        return (time_s >= 0.1) * 1500 * np.sin(100 * np.pi * time_s + 1) - 300 * current

    solved = solve_ivp(slope, (0, 0.3), [0.0], method, max_step=0.02, rtol=1e-5, atol=1e-8)
    return csv(np.outer([1, -1, 0, 0, 0, 0], solved.y[0]), time_s=solved.t)


SIGNALS = [{"label": side, "values": secondary()[at : at + 3].T} for side, at in (("I_LV", 3), ("I_HV", 0))]
READ = {
    "zip": lambda: zipped(
        {f"event/{name}": text for name, text in comtrade(secondary()).items()} | {"read me.txt": "1"}
    ),
    "gzip": lambda: gzipped({"r.csv": csv(secondary())}),
    "gzipped pair": lambda: gzipped(comtrade(secondary())),
    "xlsx": lambda: workbook(currents=secondary()),
    "mat": lambda: matlab(t=TIME_S, Iabc=secondary().T),
    "mat with a rate": lambda: matlab(
        fs=2400, **dict(zip((n.replace(" ", "_") for n in NAMES), secondary(), strict=True))
    ),
    "mat from To File": lambda: matlab(ans=np.vstack([TIME_S, secondary()])),
    "mat structure with time": lambda: matlab(
        out={"time": TIME_S, "signals": np.array(SIGNALS, dtype=object)}
    ),
    "mat 7.3": lambda: matlab_hdf5(t=TIME_S, Iabc=secondary()),
    "pscad": pscad,
    "zipped pscad": lambda: zipped(pscad()),
    "cev": lambda: {"r.cev": field.cev(primary())},
    "kA in a header": lambda: csv(primary() / 1000, [f"{name} (kA)" for name in NAMES]),
    "timetable": lambda: with_units_in_the_time_cell(lambda t: f"{t:.7f} sec"),
    "mixed time units": lambda: with_units_in_the_time_cell(
        lambda t: f"{1e6 * t:.1f}us" if t < 0.001 else f"{1e3 * t:.4f} ms"
    ),
    "label cell": lambda: (
        '"INTERVAL",4.1667E-04\n'
        + quoted("VERT_UNITS", "S", *"AAAAAA")
        + quoted("SIGNAL", "TIME", *(f"ACH {n}" for n in range(1, 7)))
        + quoted("DATA")
        + rows(TIME_S, secondary())
    ),
    "rate and names in rows": lambda: (
        quoted("Model", "DL")
        + quoted("TraceName", *NAMES[3:], *NAMES[:3])
        + '"BlockSize"'
        + ",720" * 6
        + "\n"
        + quoted("VUnit", *["mA"] * 6)
        + '"HResolution"'
        + ",4.166667e-4" * 6
        + "\n"
        + quoted("HUnit", *"ssssss")
        + "".join(f",{line}\n" for line in rows(np.roll(1000 * secondary(), 3, axis=0)).splitlines())
    ),
    "labels with no column": lambda: (
        "Sampling rate,2400 Hz\n"
        + quoted("Channel", *NAMES[3:], *NAMES[:3])
        + quoted("Unit", *["kA"] * 6)
        + rows(np.roll(primary(), 3, axis=0) / 1000)
    ),
    "RK45": lambda: from_a_solver("RK45"),
    "BDF": lambda: from_a_solver("BDF"),
}


@pytest.mark.parametrize("kind", READ)
def test_the_fault_trips(judge, kind):
    status, result, err = judge(READ[kind]())
    assert status == 0, err
    assert (result["element"], result["phases"]) == ("rocopa", "AB")
    assert 0.11 < result["trip_time_s"] < 0.125
    assert result["largest_operate_pu"] == pytest.approx(1, abs=0.2)


def short_lines():
    files = comtrade(secondary())
    return files | {"r.cfg": files["r.cfg"].replace(",,,A,", ",,A,").replace(",0,0,-32767", ",0,-32767")}


REFUSED = {
    "has 11 fields, not 10 or 13": short_lines,
    "ATP-EMTP plot file": lambda: {"r.pl4": bytes(range(256))},
    "SPICE raw file": lambda: {
        "r.raw": "Title: a\nDate: b\nPlotname: Transient\nFlags: real\n".encode("utf-16-le")
    },
    "holds several runs": lambda: csv(secondary()) + rows(TIME_S, secondary()),
    "Export one step of the sweep": lambda: (
        "time\tI\n" + f"Step Information: R=1\n{rows(TIME_S, TIME_S, delimiter=chr(9))}" * 2
    ),
    "7-Zip archive": lambda: {"r.7z": b"7z\xbc\xaf\x27\x1c"},
    "damaged archive": lambda: {"r.zip": zipped(pscad())["r.zip"][:900]},
    "cannot be unpacked": lambda: {"r.csv.gz": gzip.compress(csv(secondary()).encode())[:900]},
    "archive within an archive": lambda: zipped(zipped(pscad())),
    "needs r.dat": lambda: zipped({"r.cfg": comtrade(secondary())["r.cfg"]}),
    "needs run_02.out": lambda: {name: text for name, text in reversed(pscad().items()) if "02" not in name},
    "not a readable MATLAB file": lambda: {"r.mat": matlab(t=TIME_S, i=secondary())["r.mat"][:900]},
    "Save plain arrays": lambda: matlab(note="text"),
    "Give --rate": lambda: matlab(i=secondary()),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_read_is_named(judge, message):
    status, _, err = judge(REFUSED[message]())
    assert (status, message in err, err.count("\n")) == (2, True, 1), err


def test_one_of_several_members_is_chosen_by_name(judge):
    archive = zipped({"load.csv": csv(secondary(0)), "fault.csv": csv(secondary())})
    for files in (archive, workbook(load=secondary(0), fault=secondary())):
        assert "--member" in judge(files)[2]
        assert [judge(files, "--member", name)[1]["trip"] for name in ("load", "Fault")] == [False, True]


def test_pscad_with_no_units_is_warned_of_and_the_hint_works(judge):
    bare = {"run_01.out": rows(TIME_S, primary() / 1000, delimiter=" ")}
    for files in (bare, pscad(unit="")):
        assert "--primary --gain 1000" in judge(files)[1]["warnings"][0]
        assert judge(files, "--primary", "--gain", "1000")[1]["trip"]


@pytest.mark.parametrize("kind", ["zip", "gzip", "gzipped pair", "xlsx", "mat"])
def test_the_size_limit_holds_for_what_is_unpacked(judge, monkeypatch, kind):
    files = READ[kind]()
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", max(map(len, files.values())))
    status, _, err = judge(files)
    assert (status, "unpacks to over the limit" in err) == (2, True)


def test_an_sel_reports_trigger_date_and_bits(judge, tmp_path):
    text = field.cev(primary())
    assert judge({"r.cev": text})[1]["trigger_s"] == pytest.approx(0.105)
    recording = load_recording(tmp_path / "r.cev")
    assert (str(recording.started), recording.channels[0].ct_turns) == ("2021-04-03 10:11:11.895000", 240)
    assert [(name, int(on.sum())) for name, on in recording.read_digital()] == [("87R", 0), ("TRIP", 420)]
    assert "wrong checksum" in judge({"r.cev": text.replace("500.00", "501.00", 1)})[1]["warnings"][0]
