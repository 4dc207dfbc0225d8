import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixedpoint_ref.settings import FrontEnd, Protection, Settings
from rocopa.errors import InputError
from rocopa.settings_file import load_settings, settings_text

NAMEPLATE = """frequency_hz = 50
[transformer]
rating_mva = 500
hv_kv = 400
lv_kv = 230
vector_group = "YNd1"
[ct]
hv = "1200/5"
lv = "1200/5"
"""


def load(folder, text, encoding="utf-8"):
    (folder / "relay.toml").write_bytes(text.encode(encoding))
    return load_settings(folder / "relay.toml")


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-8-sig"),
        ("\n", "\r\n", "utf-16"),
        ("[ct]", "[CT] # Wandler für Phase", "cp1252"),
        ("1200/5", "1200:5", "utf-8"),
        ("= 400", '= "400"', "utf-8"),
        ('"1200/5"', "1200:5  # bushing", "utf-8"),
        ("1200/5", "1200 A / 5 A", "utf-8"),
        ('"YNd1"', "ynd1", "utf-8"),
        ('"YNd1"', "\u201cYNd1\u201d", "utf-8"),
        ("frequency_hz = 50", 'scheme = "secure"\nfrequency_hz = 50.0', "utf-8"),
    ],
)
def test_other_spellings_give_the_same_settings(tmp_path, old, new, encoding):
    assert load(tmp_path, NAMEPLATE.replace(old, new), encoding) == Settings()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "rating_mva",
            "ratng_mva",
            "unknown key transformer.ratng_mva. Did you mean transformer.rating_mva?",
        ),
        ("[ct]", "pickup_pu = 0.3\n[ct]", "Did you mean protection.pickup_pu?"),
        ("YNd1", "YNd2", "YNd2 is impossible"),
        ("YNd1", "YNd13", "YNd13 is impossible"),
        ("YNd1", "star", "not a vector group"),
        ('lv = "1200/5"', 'lv = "12/5"', "CT mismatch too large"),
        ('lv = "1200/5"', 'lv = "900000/5"', "CT mismatch too large"),
        ('lv = "1200/5"', 'lv = "1200/0"', "not a CT ratio"),
        ('lv = "1200/5"', 'lv = "1200/5 TPY"', "holds an accuracy class"),
        ('lv = "1200/5"', 'lv = "1200:5 cl 0.5"', "holds an accuracy class"),
        ('lv = "1200/5"', 'lv = "600-1200/5"', "has several ratios"),
        ('lv = "1200/5"', "", "ct.lv must be set"),
        ("= 50\n", "= 55\n", "50 or 60"),
        ("= 500", "= 500,5", "decimal point"),
        ("= 500", '= "big"', "must be a number"),
        ("= 500", "= nan", "outside"),
        ("= 400", "= 100", "Swap the sides"),
        ("[ct]", "[protection]\npickup_pu = 25\n[ct]", "pickup_pu = 25 is outside 0.1 to 2"),
        ("[ct]", '[ct]\nreversed = ["tertiary"]', "ct.reversed holds"),
        (
            "[ct]",
            "[front_end]\ninterposing_inductance_h = 5\n[ct]",
            "needs front_end.interposing_winding_ohm",
        ),
        (
            "[ct]",
            "[front_end]\ninterposing_saturation_v = 5\n[ct]",
            "needs front_end.interposing_winding_ohm",
        ),
        ("[ct]", "[front_end]\ninterposing_passes = 1.5\n[ct]", "passes must be a whole number"),
        ("[ct]", "[front_end]\ninterposing_winding_ohm = 0\n[ct]", "winding_ohm = 0 is outside"),
        ("frequency_hz", "format_version = 2\nfrequency_hz", "Update rocopa"),
    ],
)
def test_a_bad_setting_is_named_on_one_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        load(tmp_path, NAMEPLATE.replace(old, new))
    assert "\n" not in str(caught.value)


@given(
    at=st.integers(0, len(NAMEPLATE)),
    cut=st.integers(0, 9),
    insert=st.text('[]{}"=.,:/\n #019aent-', max_size=6),
)
def test_any_edit_gives_settings_or_an_input_error(tmp_path, at, cut, insert):
    try:
        assert load(tmp_path, NAMEPLATE[:at] + insert + NAMEPLATE[at + cut :]).rating_mva > 0
    except InputError as error:
        assert "relay.toml" in str(error)


def test_written_settings_read_back(tmp_path):
    settings = Settings(
        60,
        reversed_cts=("lv_b",),
        protection=Protection(pickup_pu=0.3),
        front_end=FrontEnd(100, 150, None, 1000, 2, 40, 80, 15),
    )
    assert load(tmp_path, settings_text(settings)) == settings


def test_init_writes_a_valid_file_whose_comments_are_the_defaults_and_overwrites_nothing(cli, tmp_path):
    path = tmp_path / "new.toml"
    assert cli("init", path)[0] == 0
    assert load_settings(path) == Settings()
    uncommented = load(tmp_path, re.sub(r"^# (\w+ =)", r"\1", path.read_text(), flags=re.M)).protection
    assert uncommented == Protection(published_threshold_hz=Protection().published_reading(50)[2])
    path.write_text("mine")
    assert cli("init", path)[0] == 2
    assert path.read_text() == "mine"
