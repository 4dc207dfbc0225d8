"""Tightened machine code must leave memory as Python does, for programs that no stage resembles."""

import random
import struct
from array import array

import pytest
import unicorn

from rocopa.emulation.virtual import core as virtual_core
from rocopa.errors import RocopaError
from rocopa.toolchain.build import compile_module, run_mpy_cross
from rocopa.toolchain.mpy import read_mpy
from rocopa.toolchain.thumb.decode import decode
from rocopa.toolchain.thumb.encode import encode
from rocopa.toolchain.thumb.ops import CannotTighten, Op
from rocopa.toolchain.thumb.registers import replace_saves

WORDS = 400
MOST_LOCALS = 254
LOCALS = ("a", "b", "c", "d")
NUMBERS = (0, 1, 2, 7, 8, 255, 256, 510, 511, 1052, 4096, 65535, 70001, 123456789, -1, -9, -300, -70001)
OFFSETS = (0, 1, 2, 3, 31, 32, 33, 70, 300)


def wrapped(value):
    return (value + 2**31) % 2**32 - 2**31


class Program:
    """Writes each piece twice: for viper, and for Python with 32-bit arithmetic."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def place(self):
        pointer = self.random.choice(["row", "row", "near", "far"])
        return self.random.choice(
            [*LOCALS, f"{pointer}[a & 3]", *[f"{pointer}[{self.random.choice(OFFSETS)}]"] * 4]
        )

    def value(self, depth):
        pick = self.random.choice
        if not depth or self.random.random() < 0.2:
            return (pick([self.place(), self.place(), f"int({pick(NUMBERS)})"]),) * 2
        sign = pick(["+", "-", "*", "&", "|", "^", "<<", ">>", "//", "if"])
        left = (self.place(),) * 2 if sign in ("<<", ">>") else self.value(depth - 1)
        right = self.value(depth - 1)
        if sign == "if":
            test = self.test(depth - 1)
            return tuple(f"({x} if {t} else {y})" for x, t, y in zip(left, test, right, strict=True))
        if sign in ("<<", ">>"):
            right = pick([(str(self.random.randrange(32)),) * 2, tuple(f"({y} & 31)" for y in right)])
        if sign == "//":
            right = tuple(f"(({y} & 255) + 1)" for y in right)
        return f"({left[0]} {sign} {right[0]})", f"wrapped({left[1]} {sign} {right[1]})"

    def test(self, depth):
        sign = self.random.choice(["<", "<=", "==", "!=", ">", ">=", "&"])
        return tuple(
            f"({one} {sign} {other})" for one, other in zip(self.value(depth), self.value(depth), strict=True)
        )

    def block(self, count, depth):
        lines = []
        for _ in range(count):
            if depth and self.random.random() < 0.3:
                joint = self.random.choice(["and", "or", "and not"])
                lines.append(
                    tuple(f"if {x} {joint} {y}:" for x, y in zip(self.test(1), self.test(0), strict=True))
                )
                lines += self.indented(self.block(2, depth - 1))
                if self.random.random() < 0.5:
                    lines += [("else:",) * 2, *self.indented(self.block(2, depth - 1))]
            else:
                place = self.place()
                lines.append(tuple(f"{place} = {value}" for value in self.value(self.random.randrange(4))))
        return lines

    def indented(self, lines):
        return [tuple("    " + text for text in line) for line in lines]

    def sources(self, statements):
        lines = [
            ("near = ptr32(uint(row) + 4)", "near = row[1:]"),  # so that two pointers share words
            ("far = ptr32(uint(row) + 128)", "far = row[32:]"),
            *[(f"{name} = row[{n}]",) * 2 for n, name in enumerate(LOCALS)],
            ("turns = 3",) * 2,
            ("while turns:",) * 2,
            *self.indented([*self.block(statements, 2), ("turns -= 1",) * 2]),
            *[(f"row[{390 + n}] = {name}",) * 2 for n, name in enumerate(LOCALS)],
        ]
        viper, python = ("\n".join(each) for each in zip(*self.indented(lines), strict=True))
        return f"@micropython.viper\ndef secure(row: ptr32):\n{viper}\n", f"def secure(row):\n{python}\n"


def core_with(viper: str, monkeypatch: pytest.MonkeyPatch) -> virtual_core.EmulatedCore:
    monkeypatch.setattr(virtual_core, "prepare", lambda _: {"stages/secure": viper})
    monkeypatch.setattr(virtual_core, "workspace_bytes", lambda _: 0)
    return virtual_core.EmulatedCore("armv6m", {})


@pytest.mark.parametrize("seed", range(40))
def test_a_random_program_keeps_its_meaning(monkeypatch, seed):
    program = Program(seed)
    viper, python = program.sources(80 if seed % 10 == 0 else 12)  # the long ones need far jumps
    core = core_with(viper, monkeypatch)
    words, address = core.allocate(4 * WORDS)
    scope = {"wrapped": wrapped}
    exec(python, scope)
    for largest in (1, 3, 300, 2**20):
        start = struct.pack(f"{WORDS}i", *(program.random.randint(-largest, largest) for _ in range(WORDS)))
        expected = memoryview(bytearray(start)).cast("i")
        words[:] = expected
        scope["secure"](expected)
        core.function("secure")(address)
        assert words.tolist() == expected.tolist()
    (before,), (after,) = (
        read_mpy(build("stages/secure", viper, "armv6m")).functions
        for build in (run_mpy_cross, compile_module)
    )
    assert len(after) < len(before)


def test_every_kind_of_constant_is_loaded_whole():
    cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
    values = [n % 2**32 for n in (*NUMBERS, 2**31, 2**31 - 1, 2**31 + 1, 0x12345600, 0x1FE00, 0x10100)]
    cpu.mem_map(0, 4096 * len(values))
    for number, value in enumerate(values):
        code = encode([Op("const", 2, (), value)])
        cpu.mem_write(4096 * number, code)
        cpu.emu_start(4096 * number + 1, 4096 * number + len(code))
        assert cpu.reg_read(unicorn.arm_const.UC_ARM_REG_R2) == value


def test_an_unknown_instruction_is_an_error_and_not_a_guess():
    with pytest.raises(RocopaError, match="whole words"):
        compile_module(
            "stages/secure", "@micropython.viper\ndef secure(row: ptr8):\n    row[0] = 1\n", "armv6m"
        )


def test_locals_work_up_to_the_stacks_reach_and_are_refused_beyond(monkeypatch: pytest.MonkeyPatch) -> None:
    def reversing(count: int) -> str:
        lines = [f"v{n} = row[{n}]" for n in range(count)] + [
            f"row[{count - 1 - n}] = v{n}" for n in range(count)
        ]
        return "\n    ".join(["@micropython.viper\ndef secure(row: ptr32):", *lines])

    core = core_with(reversing(MOST_LOCALS), monkeypatch)
    words, address = core.allocate(4 * MOST_LOCALS)
    words[:] = array("i", range(MOST_LOCALS))
    core.function("secure")(address)
    assert words.tolist() == list(reversed(range(MOST_LOCALS)))
    with pytest.raises(RocopaError, match=r"stages/secure\.py.*256 words of stack"):
        core_with(reversing(MOST_LOCALS + 1), monkeypatch)


@pytest.mark.parametrize(
    ("last", "beyond"),
    [
        (Op("move", 0, (8 + 255,)), Op("move", 0, (8 + 256,))),
        (Op("move", 8 + 255, (0,)), Op("move", 8 + 256, (0,))),
        (Op("move", 8, (7,)), Op("move", 8, (9,))),
        (Op("load", 7, (0,), 31), Op("load", 7, (0,), 32)),
        (Op("load", 7, (0, 7)), Op("load", 7, (0, 8))),
        (Op("store", None, (0, 1), 31), Op("store", None, (0, 1), 32)),
        (Op("const", 7), Op("const", 8)),
        (Op("const", 0, (), 2**32 - 1), Op("const", 0, (), 2**32)),
        (Op("add", 0, (0,), 255), Op("add", 0, (0,), 256)),
        (Op("add", 0, (1,), 7), Op("add", 0, (1,), 8)),
        (Op("sub", 0, (1,), 0), Op("sub", 0, (1,), -1)),
        (Op("lsl", 0, (1,), 31), Op("lsl", 0, (1,), 32)),
        (Op("asr", 0, (1,), 1), Op("asr", 0, (1,), 0)),  # which would mean 32
        (Op("mul", 0, (0, 1)), Op("mul", 0, (0,), 2)),
        (Op("branch", None, (0,), 255), Op("branch", None, (0,), 256)),
        (Op("branch", None, (0,), condition=13), Op("branch", None, (0,), condition=14)),
    ],
)
def test_a_field_takes_its_last_value_and_refuses_the_next(last: Op, beyond: Op) -> None:
    assert encode([Op("label"), last])
    with pytest.raises(CannotTighten):
        encode([Op("label"), beyond])


def test_code_that_breaks_what_the_rewrites_assume_is_an_error() -> None:
    with pytest.raises(CannotTighten, match="no instruction starts"):
        decode(struct.pack("<H", 0xE010))
    with pytest.raises(CannotTighten, match="stays pushed"):
        replace_saves([Op("save", None, (1,)), Op("label"), Op("restore", 1)])
    with pytest.raises(CannotTighten, match="no register is free"):
        replace_saves([Op("save", None, (1,)), Op("restore", 1), Op("return", None, tuple(range(8)))])
