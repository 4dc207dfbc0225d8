"""Third-party files, against the `comtrade` package where it reads them and against numpy."""

import comtrade
import numpy as np
import pytest

from fixedpoint_ref.settings import Settings
from rocopa.recordings import load_recording

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("formats/comtrade/python-comtrade/sample_ascii.cff", "utf-8"),
        ("formats/comtrade/python-comtrade/sample_float32.cff", "utf-8"),
        ("formats/comtrade/python-comtrade/sample_iso8859-1_bin.cfg", "latin-1"),
        ("formats/comtrade/drewsilcock/real_1999_bin.cfg", "utf-8"),
        ("formats/comtrade/go-comtrade/test1.cfg", "utf-8"),
        ("formats/comtrade/wisp/3.cfg", "cp1251"),
        ("recordings/relaylab/transformer_inrush.cfg", "cp1251"),
        ("recordings/load-switch-off/Comtrade1.cfg", "utf-8"),
    ],
)
def test_comtrade_package_agrees(shared, name, encoding):
    ours = load_recording(shared / name)
    theirs = comtrade.load(str(shared / name), encoding=encoding, use_double_precision=True)
    assert [channel.name for channel in ours.channels] == theirs.analog_channel_ids
    np.testing.assert_allclose([channel.values for channel in ours.channels], theirs.analog, atol=1e-9)
    np.testing.assert_allclose(ours.time_s, np.array(theirs.time) - theirs.time[0], atol=2e-5)


def test_many_rates_agree_with_the_stamps(shared):
    path = shared / "formats/comtrade/wisp/1.dat"
    stamps_s = [int(line.split(b",")[1]) * 1e-6 for line in path.read_bytes().split()]
    np.testing.assert_allclose(
        load_recording(path).time_s, stamps_s, rtol=2e-3
    )  # its steps are cut to 416 us


@pytest.mark.parametrize(
    ("name", "skip", "columns"),
    [
        ("rigol/DS1054Z-A.csv", 2, (1, 2, 3, 4)),
        ("rigol/DS1102E-D.csv", 2, (1, 2)),
        ("rigol/DS4024-A.csv", 2, (1, 2)),
        ("tektronix-plotek/test.csv", 0, (4, 10)),
    ],
)
def test_oscilloscope_exports(shared, name, skip, columns):
    path = shared / "formats/scope-csv" / name
    expected = np.loadtxt(path, delimiter=",", skiprows=skip, usecols=columns).T
    np.testing.assert_array_equal([channel.values for channel in load_recording(path).channels], expected)


@pytest.mark.filterwarnings("error")
def test_simulated_events_pass_unchanged_and_without_warning(shared, currents):
    paths = sorted(shared.glob("cases/*-1.csv"))
    assert paths
    for path in paths:
        np.testing.assert_array_equal(
            currents(path, Settings()), np.loadtxt(path, delimiter=",", skiprows=1).T[1:]
        )
