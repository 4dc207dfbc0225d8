"""The firmware, the report and the manual all follow the reference's table of effects."""

import re
from pathlib import Path

from fixedpoint_ref.effects import BLOCKS, CT_ERROR, DELAYS, EFFECTS, RAISES, condition_bits, conditions_that
from fixedpoint_ref.units import CONDITIONS, ELEMENTS
from rocopa.replays.holds import _REASONS
from rocopa_firmware import effects

KINDS = (BLOCKS, RAISES, CT_ERROR, DELAYS)  # in the order of the manual's columns
MANUAL = (Path(__file__).parents[2] / "docs" / "protection.md").read_text(encoding="utf-8")


def test_the_firmwares_table_is_the_same():
    assert effects.CONDITION_NAMES == list(CONDITIONS) == list(EFFECTS)
    entries = {
        f"{kind}_{element}".upper(): condition_bits(conditions_that(kind, element))
        for kind in KINDS
        for element in ELEMENTS
    }
    prefixes = tuple(f"{kind.upper()}_" for kind in KINDS)
    assert {name: bits for name, bits in vars(effects).items() if name.startswith(prefixes)} == {
        name: bits for name, bits in entries.items() if bits
    }


def test_the_manuals_table_is_the_same():
    rows = {cells[1].strip("` "): cells for line in MANUAL.splitlines() if len(cells := line.split("|")) > 2}
    assert ELEMENTS.keys() <= rows.keys()
    for condition, table in EFFECTS.items():
        written = [set(re.findall(r"`(\w+)`", cell)) for cell in rows[condition][3:7]]
        assert written == [set(table.get(kind, ())) for kind in KINDS], condition


def test_the_report_has_words_for_every_condition_that_blocks():
    assert {name for name, table in EFFECTS.items() if BLOCKS in table} <= _REASONS.keys()
