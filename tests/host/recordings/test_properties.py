"""Any table reads back as written, and any damage gives a result or an InputError."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fixedpoint_ref.settings import Settings
from rocopa.errors import InputError
from rocopa.recordings import load_recording, relay_currents, write_recording
from rocopa.text import decode_text

pytestmark = pytest.mark.filterwarnings("error", "ignore::rocopa.errors.RocopaWarning")

SCRAPS = [
    b"",
    b",",
    b"\n",
    b";",
    b'"',
    b"-",
    b"0",
    b"1e308",
    b"1e-320",
    b"nan",
    b"9" * 30,
    b"\xff",
    b"\0",
    b":",
]
DAMAGE = st.lists(
    st.tuples(
        st.integers(0, 700),
        st.sampled_from([0, 1, 3, 20, 10**6]),
        st.sampled_from(SCRAPS) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@settings(max_examples=150)
@given(
    values=arrays(float, st.tuples(st.integers(3, 30), st.integers(1, 7)), elements=st.floats(-1e6, 1e6)),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
    title=st.sampled_from(["", "Bay 2\n", "# made, by; hand\n\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
)
def test_a_table_reads_back(folder, values, marks, title, newline, encoding):
    rows = [["time", *(f"I{k}" for k in range(values.shape[1]))]]
    rows += [[str(n / 4000), *map(str, row)] for n, row in enumerate(values)]
    text = title + "\n".join(marks[0].join(row).replace(".", marks[1]) for row in rows)
    (folder / "table.csv").write_bytes(text.replace("\n", newline).encode(encoding))
    recording = load_recording(folder / "table.csv")
    np.testing.assert_array_equal([channel.values for channel in recording.channels], values.T)
    np.testing.assert_allclose(recording.time_s, np.arange(len(values)) / 4000)


@pytest.mark.parametrize("suffix", [".csv", ".cfg", ".dat"])
@settings(max_examples=120)
@given(damage=DAMAGE)
def test_damage_never_crashes(folder, waves, suffix, damage):
    path = folder / ("a.csv" if suffix == ".csv" else "a.cfg")
    write_recording(path, waves(np.arange(170) * 128e-6), Settings())
    data = bytearray(path.with_suffix(suffix).read_bytes())
    for at, length, scrap in damage:
        data[at : at + length] = scrap
    path.with_suffix(suffix).write_bytes(data)
    try:
        found = relay_currents(load_recording(path), Settings())
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert len(found) == 6 and np.isfinite(found).all()


@given(st.binary(max_size=60))
def test_any_bytes_decode_or_are_refused(data):
    with contextlib.suppress(InputError):
        assert not {"\r", "\0"} & set(decode_text(data, "f"))
