import struct
import tracemalloc

import numpy as np
import pytest

from fixedpoint_ref.settings import Settings
from rocopa.errors import InputError, RocopaWarning
from rocopa.recordings import ReadOptions, load_recording, relay_currents

pytestmark = pytest.mark.filterwarnings("error")

CONFIG = """\
Station,Relay,1999
3,2A,1D
1,IA,A,,A,0.5,1,0,-32767,32767,1200,5,S
2,IB,B,,kA,2,0,0,-32767,32767,1200,5,P
1,Trip,,,0
50
1
1000,4
01/02/2020,10:00:00.000000
01/02/2020,10:00:00.001000
ASCII
1
"""
ROWS = [(1, 0, 10, -1, 0), (2, 1000, 20, -2, 0), (3, 2000, 30, -3, 1), (4, 3000, 40, -4, 1)]
VALUES = [[6, 11, 16, 21], [-2, -4, -6, -8]]
CODES = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}


def pack(rows, kind="ASCII"):
    if kind == "ASCII":
        return "".join(",".join(map(str, row)) + "\r\n" for row in rows).encode()
    return b"".join(struct.pack(f"<II2{CODES[kind]}H", *row) for row in rows)


def values(recording):
    return [channel.values.tolist() for channel in recording.channels]


@pytest.fixture
def load(tmp_path):
    def write_and_load(changes=(), rows=ROWS, kind="ASCII", tail=b"", **options):
        config = CONFIG.replace("ASCII", kind)
        for old, new in dict(changes).items():
            assert old in config
            config = config.replace(old, new)
        (tmp_path / "a.cfg").write_text(config, encoding="utf-8")
        (tmp_path / "a.dat").write_bytes(pack(rows, kind) + tail)
        return load_recording(tmp_path / "a.cfg", ReadOptions(**options))

    return write_and_load


@pytest.mark.parametrize("kind", ["ASCII", *CODES])
@pytest.mark.parametrize("tail", [b"", b"\x1a", b"\x1a" * 100, b"\0" * 100])
def test_data_types_and_padding(load, kind, tail):
    recording = load(kind=kind, tail=tail)
    assert values(recording) == VALUES
    assert recording.time_s == pytest.approx([0, 0.001, 0.002, 0.003])
    assert [(c.name, c.unit, c.primary) for c in recording.channels] == [
        ("IA", "A", False),
        ("IB", "kA", True),
    ]
    assert recording.frequency_hz == 50


@pytest.mark.parametrize(
    "changes",
    [
        {",1999": "", ",1200,5,S": "", ",1200,5,P": "", "Trip,,,0": "Trip,0", "ASCII\n1\n": "ASCII"},
        {"1999": "2001"},
        {"Station,Relay,1999": ""},
        {"Station": "North, Bay 2"},
        {"1,IA,": "1,IA, bay 2,"},
        {"1,Trip,,,0": "1,,,,"},
        {"1,Trip,": "1,Trip, main, 87T,"},
        {"3,2A": "9,2A"},
        {"01/02/2020": "00/00/0000", "10:00:00": "25:61:61"},
        {"01/02/2020,10:00:00.000000": ","},
        {"\n50\n": "\n\n"},
        {"ASCII": " ascii "},
        {"\n": ",,,,,,,,,,,,\n"},
        {"\n": "\n\n"},
        {"1\n1000,4": "3\n1000,2\n1000,2\n1000,4"},
        {"1\n1000,4": "0\n0,4"},
    ],
    ids=str,
)
def test_untidy_configurations_read_alike(load, changes):
    recording = load(changes)
    assert values(recording) == VALUES
    assert recording.duration_s == pytest.approx(0.003)


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
@pytest.mark.parametrize("declared", [3, 9])
def test_a_wrong_count_is_named_and_nothing_is_padded(load, kind, declared):
    with pytest.warns(RocopaWarning, match=f"holds 4 samples but {declared} are declared"):
        assert values(load({"1000,4": f"1000,{declared}"}, kind=kind)) == VALUES


def test_a_row_cut_inside_a_number_is_dropped(load):
    with pytest.warns(RocopaWarning) as caught:
        recording = load({"1000,4": "1000,5"}, tail=b"5,4000,50,-1")
    assert values(recording) == VALUES
    assert "line 5" in str(caught[0].message)


def test_wrong_channel_counts_give_way_to_the_lines(load):
    with pytest.warns(RocopaWarning, match="declares 3 analog"):
        assert values(load({"2A,1D": "3A,2D"})) == VALUES


@pytest.mark.parametrize(
    ("kind", "marker"),
    [("ASCII", 99999), ("ASCII", ""), ("BINARY", -(2**15)), ("BINARY32", -(2**31)), ("FLOAT32", np.nan)],
)
def test_missing_values(load, kind, marker):
    recording = load(rows=[ROWS[0], (2, 1000, marker, -2, 0), *ROWS[2:]], kind=kind)
    np.testing.assert_array_equal(recording.channels[0].values, [6, np.nan, 16, 21])


def test_a_wave_clipped_at_the_marker_is_not_missing(load):
    rows = [(n + 1, n * 1000, raw, 0, 0) for n, raw in enumerate([-30000, -32768, -32768, -29000])]
    assert load({"-32767": "-32768"}, rows, "BINARY").channels[0].values.min() == -32768 / 2 + 1


@pytest.mark.parametrize(
    ("stamps", "expected_ms"), [([""] * 4, [0, 1, 3, 5]), ([0, 1000, 2000, 4000], [0, 1, 2, 4])]
)
def test_several_rates(load, stamps, expected_ms):
    rows = [(row[0], stamp, *row[2:]) for row, stamp in zip(ROWS, stamps, strict=True)]
    assert load({"1\n1000,4": "2\n1000,2\n500,4"}, rows).time_s * 1e3 == pytest.approx(expected_ms)


def test_stamps_follow_their_multiplier_and_the_digits_of_the_date(load):
    changes = {"1\n1000,4": "0\n0,4", ".000000": ".000000000", "ASCII\n1": "ASCII\n2"}
    assert load(changes).duration_s == pytest.approx(3000 * 2e-9)


def test_binary_stamps_may_wrap(load):
    rows = [(n, (stamp - 1500) % 2**32, *rest) for n, stamp, *rest in ROWS]
    assert load({"1\n1000,4": "0\n0,4"}, rows, "BINARY").duration_s == pytest.approx(0.003)


def test_no_rate_and_no_stamps_needs_the_option(load):
    rows = [(n, "", *rest) for n, _, *rest in ROWS]
    with pytest.raises(InputError, match="--rate"):
        load({"1\n1000,4": "0\n0,4"}, rows)
    assert load({"1\n1000,4": "0\n0,4"}, rows, rate_hz=500).duration_s == pytest.approx(0.006)


def test_lost_rows_keep_their_place_in_time(load):
    with pytest.warns(RocopaWarning, match="3 samples but 4"):
        assert load(rows=[ROWS[0], *ROWS[2:]]).time_s == pytest.approx([0, 0.002, 0.003])


def test_stamps_that_contradict_the_rate_are_named(load):
    with pytest.warns(RocopaWarning, match="by its time stamps"):
        load({"1000,4": "2000,4"})


@pytest.mark.parametrize(
    ("changes", "kind", "cause"),
    [
        ({"3,2A,1D": "hello"}, "ASCII", "not a COMTRADE configuration"),
        ({"0.5": "half"}, "ASCII", "line 3.*multiplier"),
        ({"0.5": "0,5"}, "ASCII", "decimal points"),
        ({"ASCII\n": ""}, "ASCII", "no data file type"),
        ({"BINARY32": "BINARY"}, "BINARY32", "does not fit"),
        ({"ASCII": "BINARY"}, "ASCII", "does not fit"),
        ({"BINARY": "ASCII"}, "BINARY", "says ASCII"),
    ],
)
def test_refusals(load, changes, kind, cause):
    with pytest.raises(InputError, match=cause):
        relay_currents(load(changes, kind=kind), Settings(), ReadOptions(channels=(1, 2)))


@pytest.mark.parametrize("changes", [{"1000,4": "1000,1000000000"}, {"2A": "1000000000A"}])
def test_huge_claims_are_refused_without_allocating(load, changes):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"1,000,000,00\d.*limit"):
            load(changes)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_either_file_of_a_pair_in_either_case(tmp_path):
    config, data = tmp_path / "bay.2.1.CFG", tmp_path / "bay.2.1.dat"
    config.write_text(CONFIG)
    with pytest.raises(InputError, match="missing"):
        load_recording(config)
    data.write_bytes(pack(ROWS))
    for path in (config, data):
        recording = load_recording(path)
        assert values(recording) == VALUES
        assert all(found.samefile(made) for found, made in zip(recording.files, (config, data), strict=True))


@pytest.mark.parametrize("kind", ["ASCII", *CODES])
@pytest.mark.parametrize("marker", ["--- file type: {} ---\r\n", "-- FILE TYPE  {} ---\n"])
def test_combined_file(tmp_path, kind, marker):
    data = pack(ROWS, kind)
    head = marker.format("CFG") + CONFIG.replace("ASCII", kind) + marker.format("HDR") + "notes\n"
    (tmp_path / "a.cff").write_bytes(
        (head + marker.format(f"DAT {kind}: {len(data)}")).encode() + data + b"\r\n"
    )
    assert values(load_recording(tmp_path / "a.cff")) == VALUES


def test_primary_flag_skew_and_override(tmp_path, waves, currents):
    time_s, turns = np.arange(400) / 4000, Settings().hv_ct.turns
    lines = [f"{k + 1},I{k + 1},,,kA,1e-3,0,{40 * k},-99998,99998,1,1,P" for k in range(6)]
    tail = CONFIG[CONFIG.index("50\n") :].replace("1000,4", "4000,400")
    (tmp_path / "a.cfg").write_text("\n".join(["s,r,1999", "6,6A,0D", *lines, tail]))
    raw = np.array([waves(time_s + 40e-6 * k)[k] * turns for k in range(6)])
    (tmp_path / "a.dat").write_bytes(pack((n + 1, "", *row) for n, row in enumerate(raw.T)))
    found = currents(tmp_path / "a.cfg")
    np.testing.assert_allclose(found, waves(np.arange(found.shape[1]) * 128e-6), atol=1e-3)
    np.testing.assert_allclose(currents(tmp_path / "a.cfg", primary=False), found * turns, atol=1e-9)
