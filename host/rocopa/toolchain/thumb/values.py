"""Follows what each place holds, so that nothing is fetched, copied or decided twice."""

from collections import Counter
from dataclasses import dataclass, field

from rocopa.toolchain.thumb.branches import straighten
from rocopa.toolchain.thumb.ops import ARITHMETIC, CALL_REGISTERS, REGISTERS, SHIFTS, WORD, Op, holds

Value = object  # an int is that constant; anything else equals only itself


@dataclass
class _Known:
    places: dict[int, Value] = field(default_factory=dict)  # the longest held first
    memory: dict[tuple[Value, int], Value] = field(default_factory=dict)  # by pointer and offset

    def copy(self) -> "_Known":
        return _Known(dict(self.places), dict(self.memory))

    def value(self, place: int) -> Value:
        return self.places.setdefault(place, object())

    def register_with(self, value: Value) -> int | None:
        return next(
            (place for place, held in self.places.items() if held == value and place < REGISTERS), None
        )

    def constants(self, op: Op) -> tuple[int, int] | None:
        a, b, *_ = (*map(self.value, op.reads), op.number)
        return (a, b) if isinstance(a, int) and isinstance(b, int) else None

    def shared_with(self, other: "_Known") -> "_Known":
        return _Known(
            {place: value for place, value in self.places.items() if other.places.get(place) == value},
            {key: value for key, value in self.memory.items() if other.memory.get(key) == value},
        )


def _simplify_operands(op: Op, known: _Known) -> None:
    if len(op.reads) == 2 and isinstance(number := known.value(op.reads[1]), int):
        small = number < (256 if op.kind == "branch" or op.to == op.reads[0] else 8)
        if (op.kind in ("add", "sub", "branch") and small) or (op.kind in SHIFTS and 0 < number < 32):
            op.reads, op.number = op.reads[:1], number
    first = int(op.in_place)
    earliest = [known.register_with(known.value(place)) for place in op.reads[first:]]
    op.reads = op.reads[:first] + tuple(
        old if new is None else new for old, new in zip(op.reads[first:], earliest, strict=True)
    )


def _result(op: Op, known: _Known) -> Value:
    if op.kind == "const":
        return op.number
    if op.kind == "move":
        return known.value(op.reads[0])
    if op.kind == "load":
        return known.memory.setdefault((tuple(map(known.value, op.reads)), op.number), object())
    operands = known.constants(op)
    return ARITHMETIC[op.kind](*operands) & WORD if operands else object()


def _cheapest(op: Op, to: int, known: _Known) -> Op | None:
    """What gives `to` the op's result, if it lacks it."""
    value = _result(op, known)
    if known.places.get(to) == value:
        return None
    holder = known.register_with(value)
    known.places.pop(to, None)
    known.places[to] = value
    if to < REGISTERS and isinstance(value, int) and (value < 256 or op.kind in ARITHMETIC):
        return Op("const", to, (), value)
    return op if holder is None else Op("move", to, (holder,))


def _note_effect(op: Op, known: _Known) -> None:
    if op.kind == "call":
        known.memory.clear()
        for register in CALL_REGISTERS:
            known.places.pop(register, None)
    elif op.kind == "store":
        value, pointer = known.value(op.reads[0]), tuple(map(known.value, op.reads[1:]))
        # Any other pointer may lead to the same word.
        known.memory = {key: held for key, held in known.memory.items() if key[0] == pointer}
        known.memory[pointer, op.number] = value


def _with_labels_after_tests(ops: list[Op]) -> tuple[list[Op], dict[int, tuple[Op, int]]]:
    """For each label that begins with a branch: that branch, and a new label behind it."""
    result: list[Op] = []
    tests = {}
    fresh = max((op.label for op in ops), default=0)
    for op in ops:
        result.append(op)
        if op.kind == "branch" and result[-2].kind == "label":
            fresh += 1
            tests[result[-2].label] = Op("branch", None, op.reads, op.number, op.label, op.condition), fresh
            result.append(Op("label", label=fresh))
    return result, tests


def _skip_decided_tests(ops: list[Op]) -> list[Op]:
    """Code that sets a constant and goes on to a test of it can go to the outcome at once."""
    ops, tests = _with_labels_after_tests(ops)
    result: list[Op] = []
    known = _Known()
    for op in ops:
        if op.kind in ("jump", "label") and op.label in tests:
            test, behind = tests[op.label]
            if operands := known.constants(test):
                result.append(Op("jump", label=test.label if holds(test.condition, *operands) else behind))
        result.append(op)
        if op.kind in ("const", "move") and op.to is not None:
            known.places[op.to] = _result(op, known)
        else:
            known = _Known()
    return result


def reuse_values(ops: list[Op]) -> list[Op]:
    ops = straighten(_skip_decided_tests(ops))
    to_come = Counter(op.label for op in ops if op.kind in ("jump", "branch"))
    arriving: dict[int, _Known] = {}
    result = []
    known: _Known | None = _Known()
    for op in ops:
        if op.kind == "label":
            jumped = arriving.pop(op.label, None)
            known = known.shared_with(jumped) if known and jumped else known or jumped
            if to_come[op.label]:  # the top of a loop
                known = _Known()
        elif op.kind in ("jump", "branch"):
            to_come[op.label] -= 1
        if not known:
            continue
        if op.kind not in ("call", "return"):
            _simplify_operands(op, known)
        if op.kind == "branch" and (operands := known.constants(op)):
            if not holds(op.condition, *operands):
                continue
            op = Op("jump", label=op.label)
        if op.kind in ("jump", "branch"):
            arriving[op.label] = (
                known.shared_with(arriving[op.label]) if op.label in arriving else known.copy()
            )
        if op.to is None or op.kind == "call":
            _note_effect(op, known)
            result.append(op)
        elif cheapest := _cheapest(op, op.to, known):
            result.append(cheapest)
        if op.kind in ("jump", "return"):
            known = None
    return result
