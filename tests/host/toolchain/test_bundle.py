"""The main loop, folded and joined, must do what its modules do apart."""

import ast

import pytest

from rocopa.toolchain.bundle import BUNDLE, bundle
from rocopa.toolchain.prepare import rewritten
from rocopa.toolchain.scopes import BuildError

BASE = """
class Base:
    def __init__(self):
        self._count = 1
    def count(self):
        return self._count
"""


def joined(**sources: str) -> str:
    prepared = {name: rewritten(ast.parse(source)) for name, source in sources.items()}
    return bundle(prepared, sources)[BUNDLE]


def result_of(source: str) -> object:
    names: dict[str, object] = {}
    exec(source, names)
    return names["result"]


PROGRAMS = {
    "a subclass's own field": BASE
    + "class Sub(Base):\n def __init__(self):\n  super().__init__()\n  self._other = 2\nresult = Sub().count()",
    "a base's field": BASE + "class Sub(Base):\n def get(self):\n  return self._count\nresult = Sub().get()",
    "a field read from outside": BASE + "result = Base()._count",
    "a field read by its name": BASE + "result = getattr(Base(), '_count', 0)",
    "a field's default": "class A:\n _n = 4\n def more(self):\n  self._n += 1\n  return self._n\nresult = A().more()",
    "an argument named like a global": "size = 3\ndef f():\n return (lambda size: size)(1) + size\nresult = f()",
    "an argument that is nonlocal": "def f(n):\n def g():\n  nonlocal n\n  n += 1\n g()\n return n\nresult = f(1)",
    "a repeated statement": "result = []\nresult.append(1)\nresult.append(1)",
    "a constant assigned twice": "_N = 1\nfirst = _N\n_N = 2\nresult = first, _N",
    "a constant assigned in a branch": "_N = 1\nif _N:\n _N = 2\nresult = _N",
    "a constant assigned what is no constant": "_N = 1\n_N = len('ab')\nresult = _N",
    "a constant named like an argument": "_N = 1\ndef f(_N):\n return _N\nresult = f(2)",
    "a constant that is stored elsewhere too": "result = [0]\n_N = result[0] = 5",
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_keeps_its_meaning(name: str) -> None:
    assert result_of(joined(one=PROGRAMS[name])) == result_of(PROGRAMS[name])


def test_what_is_safe_is_still_folded_and_shortened() -> None:
    source = joined(
        one=BASE + "_TWO = 2\ndef scaled(value):\n return value * _TWO\nresult = scaled(Base().count())"
    )
    assert result_of(source) == 2
    assert [name for name in ("_count", "_TWO", "value") if name in source] == []


@pytest.mark.parametrize(
    ("two", "cause"),
    [
        ("def size(): pass", "one.py defines size too"),
        ("from os import sep as size", "one.py defines size too"),
        ("from time import time", "one.py defines time too"),
        ("def len(): pass", "len would hide the built-in"),
        ("from .one import size as length", "under another name"),
        ("from .one import _LIMIT", "one.py does not keep _LIMIT"),
        ("from . import one; n = one._LIMIT", "one.py does not keep _LIMIT"),
        ("from . import one; f = lambda size: size + one.size", "size would hide one.size"),
        ("from . import one; f = lambda one: one.size", "one would hide one.size"),
        ("class Both(int, object): pass", "more than one base"),
        ("_0 = []", "_0 is kept for the build"),
    ],
)
def test_what_cannot_be_joined_is_named_with_its_place(two: str, cause: str) -> None:
    with pytest.raises(BuildError, match=rf"two.py, line 3: .*{cause}"):
        joined(one="import time\n_LIMIT = 1\nsize = len('a')", two=f"# A comment.\n\n{two}")
