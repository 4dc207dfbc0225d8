"""Levels that follow the plant, and levels that a user wrote."""

from dataclasses import replace

import pytest

from fixedpoint_ref.plant import Plant
from fixedpoint_ref.settings import Protection, Settings
from rocopa.settings_file import from_table, load_settings, settings_text, to_table
from rocopa.simulator.catalogue.nameplates import NAMEPLATES

LAB = NAMEPLATES["lab"][0]


def instantaneous(settings):
    return settings.protection.bipolar_pu, settings.protection.fast_delta_pu, settings.protection.high_set_pu


def test_the_levels_follow_the_size():
    assert {size: instantaneous(plants[0]) for size, plants in NAMEPLATES.items()} == {
        "lab": (9.6, 11.4, 32.2),
        "distribution": (8, 9.5, 27.4),
        "medium": (4.8, 5.7, 17.8),
        "large": (3.2, 3.8, 13),
    }
    assert instantaneous(replace(LAB, protection=Settings().protection)) == instantaneous(LAB)


@pytest.mark.parametrize(
    ("plant", "high_set_pu"),
    [
        (Plant(inrush_pu=10), 15.4),
        (Plant(inrush_pu=2), 10.6),
        (Plant(fault_level_mva=500 / 0.05), 11.024),
        (Plant(impedance_percent=6), 20.68),
        (Plant(impedance_percent=18), 13),
    ],
)
def test_what_is_known_of_the_plant_refines_them(plant, high_set_pu):
    assert Settings(plant=plant).protection.high_set_pu == high_set_pu


def test_the_slope_follows_the_taps_and_the_backups_the_pickup():
    protection = Settings(plant=Plant(tap_range_percent=15), protection=Protection(pickup_pu=0.5)).protection
    assert (protection.slope_percent, protection.restrained_pu, protection.negative_sequence_pu) == (
        23,
        0.6,
        0.06,
    )


def test_a_written_level_stays_and_a_derived_one_stays_derived(tmp_path):
    written = replace(LAB, protection=Protection(high_set_pu=11.0))
    (tmp_path / "s.toml").write_text(settings_text(written), encoding="utf-8")
    for copy in (load_settings(tmp_path / "s.toml"), from_table(to_table(written))):
        assert instantaneous(copy) == (9.6, 11.4, 11)
        assert instantaneous(replace(copy, plant=Plant(inrush_pu=16))) == (6.4, 7.6, 11)
