import numpy as np
import pytest

from fixedpoint_ref.settings import Settings
from rocopa.errors import InputError, RocopaWarning
from rocopa.recordings import ReadOptions, load_recording, relay_currents

pytestmark = pytest.mark.filterwarnings("error")

ROWS = 60
FIRST = np.round(3 * np.sin(np.arange(ROWS) / 3), 3)
SECOND = np.round(1500 * np.cos(np.arange(ROWS) / 3), 2)


def body(pattern):
    """Rows 0.5 ms apart."""
    return "".join(
        pattern.format(n=n, s=n / 2000, ms=n / 2, us=n * 500, a=FIRST[n], b=SECOND[n]) + "\n"
        for n in range(ROWS)
    )


PLAIN = "time,IA,IB\n" + body("{s},{a},{b}")
NAMED, VOLTS = [("IA", ""), ("IB", "")], [("CH1", "V"), ("CH2", "V")]
UNNAMED = [("channel 1", ""), ("channel 2", "")]
FORMS = {
    "plain": (PLAIN, NAMED),
    "no header": (body("{s},{a},{b}"), UNNAMED),
    "title": ("2024,,\nTest 4, bay 2,\n\n" + PLAIN, NAMED),
    "blank rows": (PLAIN.replace("\n", "\n\n,,\n"), NAMED),
    "decimal commas": (PLAIN.replace(",", ";").replace(".", ","), NAMED),
    "quoted decimal commas": (
        "t,IA,IB\n" + body('"{s}"|"{a}"|"{b}"').replace(".", ",").replace("|", ","),
        NAMED,
    ),
    "thousands": ("t\tIA\tIB\n" + body("{s}\t{a}\t{b:,.2f}"), NAMED),
    "thousands points": ("t;IA;IB\n" + body("{s};{a};{b:,.2f}").translate(str.maketrans(",.", ".,")), NAMED),
    "spaces": ("# t IA IB\n" + body("  {s:.6e}   {a}  {b}"), NAMED),
    "spaces and commas": ("t IA IB\n" + body("{s} {a} {b}").replace(".", ","), NAMED),
    "unit row": ("t,IA,IB\nms,A,kA\n" + body("{ms},{a},{b}"), [("IA", "A"), ("IB", "kA")]),
    "units in names": (
        "Zeit [µs],IA (mA),IB_kA\n" + body("{us},{a},{b}"),
        [("IA (mA)", "mA"), ("IB_kA", "kA")],
    ),
    "whole microseconds": ("time_us,IA,IB\n" + body("{us},{a},{b}"), NAMED),
    "unit joined to the name": ("IA,IB,TimeMs\n" + body("{a},{b},{ms}"), NAMED),
    "wordy units": (
        "time,IA (primary A),IB_HV_V\n" + body("{s},{a},{b}"),
        [("IA (primary A)", "primary A"), ("IB_HV_V", "V")],
    ),
    "time last": ("IA,IB,t_ms\n" + body("{a},{b},{ms}"), NAMED),
    "row numbers": (",time,IA,IB\n" + body("{n},{s},{a},{b}"), NAMED),
    "R": ('"time","IA","IB"\n' + body('"{n}",{s},{a},{b}'), NAMED),
    "numbered columns": ("0,1,2\n" + body("{s},{a},{b}"), [("1", ""), ("2", "")]),
    "text column": ("time,IA,state,IB\n" + body("{s},{a},ok,{b}"), NAMED),
    "metadata under names": ("time,IA,IB\nrange,10.0,10.0\n" + body("{s},{a},{b}"), NAMED),
    "phases named like times": ("time,IA_sec,T\n" + body("{s},{a},{b}"), [("IA_sec", ""), ("T", "")]),
    "stated rate": ("Sample rate: 2 kHz\nIA,IB\n" + body("{a},{b}"), NAMED),
    "Rigol": (
        "X,CH1,CH2,Start,Increment,\nSequence,V,V,-1e-2,5e-4\n" + body("{n},{a},{b},"),
        VOLTS,
    ),
    "Rigol DHO": ("CH1V,CH2V,t0 =-1e-2, tInc = 5e-04,\n" + body("{a},{b},,"), [("CH1V", "V"), ("CH2V", "V")]),
    "Siglent": (
        "Record Length,Analog:60\nSample Interval,CH1:5E-4\nVertical Units,CH1:V,CH2:V\n"
        "Vertical Scale,CH1:1.0,CH2:1.0\nSource,CH1,CH2\nSecond,Value,Value\n" + body("{s},{a},{b}"),
        VOLTS,
    ),
    "Tektronix": (
        "Model,MSO44\n\nSample Interval,5e-4,5e-4\nVertical Units,V,V\nLabel,,\nTIME,CH1,CH2\n"
        + body("{s},{a},{b}"),
        VOLTS,
    ),
    "Tektronix side notes": (
        body(",,,{s},{a},,,,,{s},{b},")
        .replace(",,,0.0,0.0,,,,,", "Source,CH1,,0.0,0.0,,Source,CH2,,")
        .replace(",,,0.0005,", "Record Length,60,,0.0005,", 1),
        [("CH1", ""), ("CH2", "")],
    ),
    "Keysight": (
        "x-axis,1,2\nsecond,Volt,Volt\n" + body("{s:+E},{a:+E},{b:+E}"),
        [("1", "Volt"), ("2", "Volt")],
    ),
    "PicoScope": (
        "Time;Channel A;Channel B\n(ms);(mV);(V)\n\n" + body("{ms};{a};{b}").replace(".", ","),
        [("Channel A", "mV"), ("Channel B", "V")],
    ),
    "Saleae": ("Time [s],IA,IB\n" + body("2024-03-01T10:00:0{s:.9f}+00:00,{a},{b}"), NAMED),
    "epoch": ("timestamp,IA,IB\n" + body("170000000{s:.4f},{a},{b}"), NAMED),
}


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, saved_as="utf-8", **options):
        (tmp_path / "a.csv").write_bytes(text.encode(saved_as))
        return load_recording(tmp_path / "a.csv", ReadOptions(**options))

    return write_and_load


def assert_clean(recording):
    np.testing.assert_allclose([channel.values for channel in recording.channels], [FIRST, SECOND])
    np.testing.assert_allclose(recording.time_s, np.arange(ROWS) / 2000, atol=1e-7)


@pytest.mark.parametrize("form", FORMS)
def test_forms_read_alike(load, form):
    text, channels = FORMS[form]
    recording = load(text)
    assert_clean(recording)
    assert [(channel.name, channel.unit) for channel in recording.channels] == channels


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(load, encoding):
    assert_clean(load(FORMS["units in names"][0].replace("\n", "\r\n"), encoding))


def test_options_fill_in_what_the_file_omits(load):
    with pytest.raises(InputError, match=r"no time column.*--rate"):
        load(body("{a},{b}"))
    assert_clean(load(body("{a},{b}"), rate_hz=2000))
    assert_clean(load("sample,IA,IB\n" + body("{n},{a},{b}"), rate_hz=2000))
    assert_clean(load(body("{ms},{a},{b}"), time_unit="ms"))


def test_a_footer_is_named_and_left_out(load):
    with pytest.warns(RocopaWarning, match="line 62.*Total"):
        assert_clean(load(PLAIN + "Total,1,2\n"))


def test_an_empty_channel_keeps_its_number(load):
    channels = load("time,IA,IX,IB,IY\n" + body("{s},{a},,{b},")).channels
    assert [bool(np.isnan(channel.values).all()) for channel in channels] == [False, True, False, True]


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "#DIV/0!", "∞", "9.9E+37"])
def test_missing_cells(load, cell):
    values = load(PLAIN.replace(f",{FIRST[5]},", f",{cell},")).channels[0].values
    assert np.flatnonzero(np.isnan(values)).tolist() == [5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace(f",{FIRST[5]},", ",oops,"), "line 7 has 'oops' in column 2"),
        (PLAIN.replace(f",{FIRST[5]},", ","), "line 7 has 2 values"),
        (PLAIN.replace(f",{FIRST[5]},", ",1,5,"), "line 7 has 4 values"),
        (PLAIN.replace("\n0.0,", "\nabout 0.0,"), "line 2"),
        (PLAIN.replace("\n0.003,", "\n0.001,"), "backwards at sample 7"),
        (PLAIN.replace(".", ","), "both columns and decimals"),
        (PLAIN.replace("time", "time (min)"), "not in s, ms"),
        ("t,IA,IB\n" + body("{s},{a} A,{b}"), "units in the header"),
        ("t\tIA\n" + body("{us}\t1,234"), "--decimal"),
        ("time,IA,IB\n", "no rows of numbers"),
        ("", "empty"),
    ],
    ids=range(11),
)
def test_refusals(load, text, cause):
    with pytest.raises(InputError, match=cause):
        relay_currents(load(text), Settings(), ReadOptions(channels=(1, 2)))


def test_decimal_commas_that_start_late(load):
    recording = load("IA;IB\n" + "0;0\n" * 3000 + "1,234;2\n", rate_hz=1000)
    assert recording.channels[0].values[-1] == 1.234


@pytest.mark.parametrize("rate_hz", [960, 4800, 7812.5, 50_000])
@pytest.mark.parametrize("fmt", ["%.3f", "%.4f", "%.2E", "%.6g"])
def test_coarse_stamps_give_the_steady_rate(table, rate_hz, fmt):
    time_s = np.arange(round(0.5 * rate_hz)) / rate_hz
    recording = load_recording(table([time_s, np.sin(time_s)], "time,IA", [fmt, "%g"]))
    np.testing.assert_allclose(recording.time_s, time_s, rtol=1e-5)
