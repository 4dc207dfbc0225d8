"""The workings of `make mutants`, on a scheme of one small stage in place of the firmware's."""

import shutil

import numpy as np
import pytest

from fixedpoint_ref import pipeline
from fixedpoint_ref.parameters import derive
from fixedpoint_ref.settings import Settings
from mutants.constants import find_constants
from mutants.program import Vector
from mutants.survivors import SURVIVORS
from mutants.trial import Trial, complaints
from rocopa.conformance.stimuli import Stimulus
from rocopa.toolchain.build import firmware_sources
from rocopa_firmware import layout

STAGE = """
from .. import layout
from ..viper import ptr32
_LEVEL = const(1000)
_FAR = const(1 << 20)
_SHIFT_BITS = const(40 - 38)
_TURNS = const(2)

@micropython.viper
def small(row: ptr32) -> None:
    code = row[layout.CODES // 4]
    total = 0
    for turn in range(_TURNS):
        total += (code - 2048) // 3 >> _SHIFT_BITS
    row[0] = code > _LEVEL and code < _FAR and total or 7
"""
SCHEME = "@micropython.viper\ndef {}(workspace):\n    small(workspace)\n"
SOURCES = dict.fromkeys(("effects", "layout", "live", "ranges", "viper", "bytecode_core"), "") | {
    "stages/small": STAGE,
    "stages/apart": "_GAP = const(5)\n@micropython.viper\ndef apart(row):\n    row[0] = _GAP\n",
    **{
        f"stages/{name}": "from .small import small\n" + SCHEME.format(name)
        for name in ("secure", "published")
    },
}
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


@pytest.fixture
def vector(monkeypatch):
    codes = np.tile(np.arange(4096), (6, 1))
    total = 2 * ((codes[0] - 2048) // 3 >> 2)
    monkeypatch.setattr(layout, "SIGNALS", [("out", 0, 1)])
    monkeypatch.setattr(
        pipeline, "run", lambda *_: {"out": np.where((codes[0] > 1000) & (total != 0), total, 7)}
    )
    return Vector(Stimulus("ramp", codes, derive(Settings()), 1))


def test_a_stage_is_tried_once_a_scheme_calls_it():
    tried, outside = find_constants(SOURCES)
    assert [(c.name, c.changed, c.shapes_the_build) for c in tried] == [
        ("_LEVEL", 1030, False),
        ("_FAR", 1080033, False),
        ("_SHIFT_BITS", 3, False),
        ("_TURNS", 3, True),
    ]
    assert list(map(str, outside)) == ["stages/apart._GAP"]
    tried, outside = find_constants(
        SOURCES | {"stages/secure": SCHEME.format("secure") + "    apart(workspace)"}
    )
    assert (str(tried[-1]), outside) == ("stages/apart._GAP", [])


def test_every_constant_of_the_firmware_is_found_and_the_listed_ones_exist():
    sources = firmware_sources()
    tried, outside = find_constants(sources)
    text = "".join(
        s
        for module, s in sources.items()
        if module.startswith(("stages/", "conditions/", "elements/", "helpers/"))
    )
    assert len(tried + outside) == text.count(" = const(")
    assert SURVIVORS.keys() <= set(map(str, tried))


@needs_cc
def test_the_list_of_survivors_must_be_exact(vector):
    constants, _ = find_constants(SOURCES)
    trial, far = Trial(SOURCES, constants, [vector]), "stages/small._FAR"
    assert complaints(trial, constants, {far: (4000, "no code is as large")}) == []
    for listed, complaint in (
        ({}, "_FAR, 1048576 to 1080033, survives"),
        ({far: (5000, "why")}, "_FAR survives even at 5000"),
        ({far: (4000, "why"), "stages/small._LEVEL": (1, "why")}, 'is listed, but "ramp" sees it'),
        ({far: (4000, "why"), "stages/small._GONE": (1, "why")}, "there is no such constant"),
    ):
        (found,) = complaints(trial, constants[:2], listed)
        assert complaint in found


@needs_cc
def test_firmware_that_differs_already_is_refused(vector):
    with pytest.raises(AssertionError, match="with no change"):
        Trial(SOURCES | {"stages/small": STAGE.replace("or 7", "or 8")}, [], [vector])
