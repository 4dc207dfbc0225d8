"""Helpers that are written out in place must do what Python does when it calls them."""

import ast
import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rocopa.toolchain.build import firmware_sources
from rocopa.toolchain.inlining import flatten
from rocopa.toolchain.prepare import prepare, workspace_bytes
from rocopa.toolchain.scopes import BuildError, Function, Scopes

HELPERS = """
_LIMIT = const(3)

@inline
def twice(value):
    "A formula."
    return value + value

@inline
def clamp(value, limit):
    if value > limit:
        value = limit
    return value

@inline
def bump(memory, word):
    memory[word] = memory[word] + 1
    if memory[word] > _LIMIT:
        return 0
    return memory[word]

@inline
def replace(old, memory):
    memory[0] = 7
    return old

@inline
def count(condition, memory):
    if not condition:
        memory[3] = 0
        return False
    return bump(memory, 3) and twice(memory[3]) > 2

@inline
def sort(a, b):
    if a > b:
        return b, a
    return a, b

@inline
def product(a, b):
    a += 1
    b += 1
    return a * b

@inline
def stub(value):
    "Nothing yet."

@inline
def forever(value):
    value += 1
    return forever(value)

@inline
def search(memory):
    while memory[0]:
        return 1
    return 0

@inline
def sometimes(value):
    if value:
        return 1

@inline
def overwrite(memory, old):
    memory[0] = 7
    memory[1] = old

@inline
def drain(memory, step):
    turns = 2
    while turns:
        memory[0] = memory[0] + step
        turns -= 1

@micropython.viper
def clear(memory):
    memory[0] = 0

@inline
def cleared(old, memory):
    clear(memory)
    return old
"""


def flattened(body):
    source = HELPERS + "\n@micropython.viper\ndef stage(memory):\n" + textwrap.indent(body, "    ")
    module = ast.parse(source)
    statements = flatten(Function("example", module.body[-1], Scopes({"example": module})["example"]))
    return source, ast.unparse(ast.Module(statements, []))


@pytest.mark.parametrize(
    "body",
    [
        "memory[0] = twice(memory[1] - 1) * twice(twice(memory[2]))",
        "value = memory[0]\nlimit = clamp(value, _LIMIT)\nmemory[1] = value - limit",
        "memory[1] = replace(memory[0], memory)",
        "memory[1] = replace(memory[0] + 1, memory)",
        "memory[0] = clamp(clamp(memory[1], memory[2]), 2)",
        "memory[0] = twice(bump(memory, 1))",
        "if memory[0] > 0 and bump(memory, 1) or not bump(memory, 2):\n    memory[0] = 9\nelse:\n    memory[0] = 8",
        "if count(bump(memory, 0), memory):\n    memory[1] = 9",
        "memory[0] = product(2, product(memory[1], 4))\nstub(memory[0] + 1)",
        "count(memory[3] > memory[0], memory)",
        "total = 0\nfor word in range(_LIMIT):\n    total |= 1 << word if bump(memory, word) else 0\nmemory[3] = total",
        "low, high = sort(memory[0], memory[1])\nmemory[2] = high - low",
        "setting = memory\nmemory[1] = replace(setting[0], memory)",
        "setting = memory\nalias = setting\noverwrite(alias, setting[0])",
        "drain(memory, memory[0])",
        "memory[1] = cleared(memory[0], memory)",
    ],
)
@given(st.lists(st.integers(-2, 4), min_size=4, max_size=4))
def test_it_does_what_a_call_would(body, start):
    source, flat = flattened(body)
    called, written_out, names = list(start), list(start), {"inline": lambda helper: helper, "const": int}
    exec(source.replace("@micropython.viper", ""), names)
    names["stage"](called)
    exec(flat, {"memory": written_out, "clear": names["clear"]})  # no helper is there to call
    assert written_out == called


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("memory[0] = 1 + bump(memory, 1)", r"bump\(\) cannot be written out in place: it has statements"),
        ("while bump(memory, 1):\n    memory[0] = 1", "it has statements"),
        ("memory[0] = clamp(1)", "it takes 2 arguments, not 1"),
        ("memory[0] = clamp(1, limit=2)", "plain positional"),
        ("memory[0] = clamp(memory[1], bump(memory, 1))", "assign one first"),
        ("memory[0] = forever(1)", "calls itself"),
        ("memory[0] = search(memory)", "returns from inside a while loop"),
        ("memory[0] = sometimes(memory[1])", r"sometimes\(\).* returns none"),
        ("a = memory[0]\nb = memory[1]\na, b = sort(a, b)", "a is both assigned and returned"),
        ("a = memory[0]\nb = memory[1]\na, b = b, a", "a is both assigned and returned"),
        ("for word in range(memory[0]):\n    memory[1] = word", "constant range"),
        ("for word in range(3):\n    break", "no break"),
        ("memory[0] += bump(memory, 0)", "assign its result first"),
        (
            "for word in range(3):\n    memory[word] = 0\nmemory[0] = word",
            "a loop's variable and nothing else",
        ),
        ("memory[0], memory[1] = sort(memory[1], 2)", "as many plain names"),
        ("a, b, c = sort(1, 2)", "as many plain names"),
        ("memory[0] = frames", "frames is not defined"),
        ("memory[0] = clamp(twice, 1)", "an argument is a helper"),
        ("memory[0] = layout.NOTHING", "not a number in layout"),
        ("memory[0] = twice", "named but not called"),
        ("setting = memory\nbump(setting, 0)", "writes to the settings"),
        ("memory[0] = twice(clear(memory))", "an argument calls a viper function"),
        ("clear = 1\nmemory[0] = cleared(clear, memory)", "the local clear hides"),
        ("memory[0] = clamp(n := 1, 2)", "takes no := or global"),
    ],
)
def test_what_it_cannot_handle_is_named_with_its_place(body, cause):
    with pytest.raises(BuildError, match=rf"example.py, line \d+: .*{cause}"):
        flattened(body)


def test_no_local_can_have_the_name_of_a_generated_one():
    call = "memory[0] = clamp(memory[1], 2)"
    generated = flattened(call)[1].partition(" = ")[0]
    with pytest.raises(BuildError, match=rf"example.py, line \d+: {generated} .*kept for the build"):
        flattened(f"{generated} = 5\n{call}\nmemory[2] = {generated}")


def test_helpers_of_one_name_in_two_folders_keep_their_locals_apart():
    helper = "{}\n@inline\ndef step(n):\n    n += 1\n    {}\n    return n\n"
    sources = {
        "helpers/same": helper.format("", "n += 10"),
        "elements/same": helper.format("from ..helpers.same import step as inner", "other = inner(n)"),
        "stage": "from .elements.same import step\ndef stage(memory):\n    memory[0] = step(1)",
    }
    modules = {name: ast.parse(source) for name, source in sources.items()}
    stage = modules["stage"].body.pop()
    memory = [0]
    flat = flatten(Function("stage", stage, Scopes(modules)["stage"]))
    exec(ast.unparse(ast.Module(flat, [])), {"memory": memory})
    assert memory == [2]


def changed(module, old, new):
    sources = firmware_sources()
    assert old in sources[module]
    return sources | {module: sources[module].replace(old, new)}


def test_the_workspace_grows_with_an_elements_state():
    grown = changed("elements/high_set", "_RUN = words()", "_RUN = words(5)")
    assert workspace_bytes(grown) == workspace_bytes(firmware_sources()) + 16


def test_two_stages_cannot_share_state_by_accident():
    sources = changed(
        "elements/curvature", "from .floors import", "from .levels import PULSE_Q4\nfrom .floors import"
    )
    sources["elements/curvature"] = sources["elements/curvature"].replace("> level", "> state[PULSE_Q4]")
    with pytest.raises(BuildError, match="PULSE_Q4 is already state of the stage lull"):
        prepare(sources)


@pytest.mark.parametrize(
    ("module", "old", "new", "cause"),
    [
        ("elements/high_set", "@inline\n", "", r"high_set\(\) needs @inline"),
        ("elements/high_set", "_RUN = words()", "_RUN, _B = words(), words()", "a name of its own"),
        ("elements/high_set", "_RUN = words()", "_RUN = words()\n_N = 1\n_N += 1", "a plain assignment"),
        ("elements/no_dwell", "import lasted", "import lasting", "helpers/counters.py has no lasting"),
        ("elements/high_set", "-> int:", "-> int", "expected ':'"),
        ("stages/lull", "frames -= 1", "return", "would skip the stages"),
        ("stages/record", "return\n", "return\n    state = STATE\n", "STATE is not defined"),
    ],
)
def test_a_slip_in_the_firmware_is_named_with_its_file(module, old, new, cause):
    with pytest.raises(BuildError, match=rf"{module}.py, line \d+: .*{cause}"):
        prepare(changed(module, old, new))


def test_no_firmware_function_is_much_over_a_screen():
    lengths = {
        f"{path}.{node.name}": node.end_lineno - node.lineno + 1
        for path, source in firmware_sources().items()
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.FunctionDef)
    }
    assert {name: lines for name, lines in lengths.items() if lines > 50} == {}
