"""Nameplates as they are printed, and units with no main CTs."""

import warnings

import pytest

from rocopa.bench.hookup import hookup, inputs_for
from rocopa.errors import InputError, RocopaWarning
from rocopa.settings_file import from_table, load_settings, to_table
from rocopa.studies import setting_sheet

LINES = {"rating": "rating_mva = 25", "group": "YNd1", "hv": 'hv = "300/5"', "lv": "1500/5", "more": ""}
LAB = {"rating": "rating_kva = 3", "volts": "hv_v = 400\nlv_v = 230", "group": "Dyn11"}


@pytest.fixture
def load(tmp_path):
    def run(volts="hv_kv = 66\nlv_kv = 11", **changes):
        text = 'frequency_hz = 50\n[transformer]\n{rating}\n{volts}\nvector_group = "{group}"\n'
        text += '[ct]\nlv = "{lv}"\n{hv}\n{more}'
        (tmp_path / "s.toml").write_text(text.format(volts=volts, **LINES | changes), encoding="utf-8")
        return load_settings(tmp_path / "s.toml")

    return run


# 15 VA at 5 A is 0.6 ohm, and C400 is 4 ohm.
@pytest.mark.parametrize(
    ("ratio", "more", "factor"),
    [
        ("300/5 5P20 15VA", "hv_winding_ohm = 0.2\nhv_lead_ohm = 0.2", 20 * (0.2 + 0.6) / 0.4),
        ("300/5 A, 15 VA, class 10P10, Rct < 0,2 Ω", "hv_lead_ohm = 0.2", 10 * (0.2 + 0.6) / 0.4),
        ("300/1", 'hv_class = "10 VA 5P20"\nhv_winding_ohm = 2\nhv_lead_ohm = 1', 20 * (2 + 10) / 3),
        ("300/1 PX Vk>=1,200 V Rct<2 ohm Ie<30mA", "hv_lead_ohm = 1", 1200 / 3),
        ("300/5 5P20 15VA", 'hv_winding_ohm = "0.2 ohm"\nhv_lead_ohm = "0,2 Ω"', 40),
        ("300/5 15VA5P20", "hv_winding_ohm = 0.2\nhv_lead_ohm = 0.2", 40),
        ("300:5 C400 0.3B1.8", "hv_winding_ohm = 0.5\nhv_lead_ohm = 1", 20 * (0.5 + 4) / 1.5),
        ("300/1", 'hv_class = "PX Vk=300 V"\nhv_winding_ohm = 2\nhv_lead_ohm = 1', 300 / 3),
        ("300/5 C400", 'hv_winding_ohm = 0.5\nhv_lead_ohm = 1\nhv_connection = "delta"', 20 * 4.5 / 2),
    ],
)
def test_the_limit_factor_follows_from_printed_data(load, ratio, more, factor):
    with warnings.catch_warnings(action="error"):
        settings = load(hv=f'hv = "{ratio}"', more=more)
    assert (settings.hv_ct.primary_a, settings.plant.hv_ct_limit_factor) == (300, pytest.approx(factor))
    assert from_table(to_table(settings)) == settings


def test_a_class_that_is_given_twice_is_refused(load):
    with pytest.raises(InputError, match="both give"):
        load(hv='hv = "300/5 5P20"', more='hv_class = "5P10 5 VA"')


@pytest.mark.parametrize(
    ("more", "warning", "factor"), [("", "rated burden", 20), ("hv_lead_ohm = 0.1", "usual 0.15 ohm", 60)]
)
def test_what_is_assumed_of_a_ct_is_said(load, more, warning, factor):
    with pytest.warns(RocopaWarning, match=warning):
        assert load(hv='hv = "300/5 5P20 15 VA"', more=more).plant.hv_ct_limit_factor == factor


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ('hv_class = "0.5 FS5"', "not one protection class"),
        ("hv_lead_ohm = 1", "ct.hv_class is missing"),
        ('hv_class = "5P20"\nhv_lead_ohm = 1', "needs the rated burden"),
        ('hv_class = "C100"\nhv_winding_ohm = 1\nhv_lead_ohm = 100', "Check ct.hv_lead_ohm"),
        ('hv_class = "C100"\nhv_lead_ohm = -1', "is outside"),
        ('[plant]\ntap_range_percent = "some"', "is not a range"),
        ("[plant]\ntap_range_percent = [0.9, 1.1]", "is not a range"),
        ("hv_va = 15", "in the class"),
        ("[plant]\nearthing_transformer = true", "needs no setting"),
    ],
)
def test_what_cannot_be_used_is_named(load, more, cause):
    with pytest.raises(InputError, match=cause):
        load(more=more)


@pytest.mark.parametrize(
    "taps",
    [
        "[-15, 5]",
        '"+5/-15 %"',
        '"+4/-12 x 1.25 %"',
        '"±12x1.25%"',
        '"-15 to +5 in 1.25 % steps"',
        '"±15 % (17)"',
        '"+5,-15"',
    ],
)
def test_the_slope_covers_the_longer_reach_of_the_taps(load, taps):
    assert load(more=f"[plant]\ntap_range_percent = {taps}").protection.slope_percent == 23


@pytest.mark.parametrize(
    "rating",
    [
        '"20/25 MVA"',
        "[15, 20, 25]",
        '"20(25) MVA"',
        '"12,5/25"',
        '"20,000/25,000 kVA"',
        '"ONAN/ONAF 20000/25000 kVA"',
    ],
)
def test_the_highest_rating_counts(load, rating):
    with pytest.warns(RocopaWarning, match="highest rating"):
        assert load(rating=f"rating_mva = {rating}").rating_mva == 25


@pytest.mark.parametrize(("group", "words"), [("YNyn0+d", "stabilising"), ("YNd1+zn", "earthing")])
def test_a_winding_that_is_dropped_is_named(load, group, words):
    with pytest.warns(RocopaWarning, match=words):
        assert str(load(group=group).vector_group) == group.partition("+")[0]


@pytest.mark.parametrize(
    ("ct", "ohms"), [("none", (38.9, 15.5)), ("100/0.05", (15.5, 15.5)), ("100A/50mA", (15.5, 15.5))]
)
def test_no_main_cts_have_no_requirement_and_a_real_burden(load, ct, ohms):
    settings = load(**LAB, hv=f'hv = "{ct}"', lv=ct)
    sides = setting_sheet.sides(settings)
    assert [side.required_limit_factor for side in sides] == [None, None]
    assert [side.burden_ohm for side in sides] == pytest.approx(ohms, abs=0.1)
    assert not setting_sheet.cautions(settings)


def test_three_inputs_that_cannot_be_driven_name_those_that_can(load):
    def wired(inputs):
        return load(**LAB, hv='hv = "none"', lv="none", more=f"[front_end]\ninputs = {list(inputs)}")

    settings = wired(("hv_a", "lv_a", "lv_c"))
    with pytest.raises(InputError, match=r'needs inputs = \["hv_a", "hv_c", "lv_a"\]'):
        hookup(settings, "A")
    assert hookup(wired(inputs_for(settings, "A")), "A").lv
