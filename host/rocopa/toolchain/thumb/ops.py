"""The instructions that viper uses, in a form that can be rewritten."""

import operator
from collections.abc import Callable
from dataclasses import dataclass

from rocopa.errors import RocopaError

REGISTERS = 8  # a place is a register below this, and a word of the stack frame from here on
WORD = 0xFFFF_FFFF


class CannotTighten(RocopaError):
    """Machine code that these rewrites cannot be sure to keep right."""

    def __init__(self, problem: str) -> None:
        super().__init__(f"toolchain/thumb cannot rewrite a scheme's machine code: {problem}.")


def signed(value: int, bits: int = 32) -> int:
    return value - (value >> bits - 1 << bits)


ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "lsl": lambda a, b: a << (b & 0xFF),
    "lsr": lambda a, b: a >> (b & 0xFF),
    "asr": lambda a, b: signed(a) >> (b & 0xFF),
    "neg": lambda a, _: -a,
}
SHIFTS = ("lsl", "lsr", "asr")  # in the order of their encodings
# The data-processing encodings, which overwrite their first operand.
IN_PLACE = {"and": 0, "xor": 1, "lsl": 2, "lsr": 3, "asr": 4, "or": 12, "mul": 13}
# By ARM's condition code. Flipping the lowest bit gives the opposite.
_CONDITIONS: dict[int, Callable[[int, int], bool]] = {
    0: operator.eq,
    2: operator.ge,
    8: operator.gt,
    10: lambda a, b: signed(a) >= signed(b),
    12: lambda a, b: signed(a) > signed(b),
}


def holds(condition: int, a: int, b: int) -> bool:
    return _CONDITIONS[condition & ~1](a, b) != bool(condition & 1)


@dataclass(slots=True)
class Op:
    """A branch includes its comparison, so no flag outlives an op."""

    # Of ARITHMETIC, or: move const load store label jump branch call return save restore frame.
    kind: str
    to: int | None = None
    reads: tuple[int, ...] = ()
    number: int = (
        0  # a constant, an offset, a missing second operand, or the encoding of a return or a frame op
    )
    label: int = 0
    condition: int = 0

    @property
    def in_place(self) -> bool:
        """Whether it can only write to its first operand."""
        if len(self.reads) == 2:
            return self.kind in IN_PLACE
        return self.kind in ("add", "sub") and self.number > 7


CALL_REGISTERS = (0, 1, 2, 3)
ENDS_RUN = ("label", "jump", "call", "return")


def live_after(ops: list[Op]) -> list[int]:
    """For each op, a bit for each place whose value may still be read."""
    at_label: dict[int, int] = {}
    after = [0] * len(ops)
    settled = False
    while not settled:
        settled, live = True, 0
        seen: dict[int, int] = {}
        for index in range(len(ops) - 1, -1, -1):
            op = ops[index]
            if op.kind == "label":
                at_label[op.label] = live
                settled &= seen.get(op.label, live) == live
            elif op.kind in ("jump", "branch"):
                there = seen[op.label] = at_label.get(op.label, 0)
                live = there if op.kind == "jump" else live | there
            elif op.kind == "return":
                live = 0
            after[index] = live
            if op.to is not None:
                live &= ~(1 << op.to)
            for place in op.reads:
                live |= 1 << place
    return after
