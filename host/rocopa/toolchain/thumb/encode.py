"""From ops to ARMv6-M code, with the shortest branches that reach."""

import itertools
import struct

from rocopa.toolchain.thumb.ops import ARITHMETIC, IN_PLACE, REGISTERS, SHIFTS, WORD, CannotTighten, Op

_ZERO_TESTS = (0, 1)  # equal and not equal
_ALWAYS = 14  # from this code on, a branch is another instruction


def _field(value: int, bits: int, what: str, lowest: int = 0) -> int:
    """A value that is too wide would spill into its neighbour, and make another instruction."""
    if not lowest <= value < 1 << bits:
        raise CannotTighten(f"{what} of {value} is not within {lowest} to {(1 << bits) - 1}")
    return value


def _check_places(op: Op) -> None:
    """Only a move reaches the stack, and only at one end."""
    places = [place for place in (op.to, *op.reads) if place is not None]
    if op.kind == "move" and max(places) >= REGISTERS:
        _field(max(places) - REGISTERS, 8, "a stack offset")
        places.remove(max(places))
    for place in places:
        _field(place, 3, "a register number")


def _constant(to: int, value: int) -> list[int]:
    if value < 256:
        return [0x2000 | to << 8 | value]
    if value < 511:
        return [*_constant(to, 255), 0x3000 | to << 8 | value - 255]
    if value >> 31 and -value & WORD != value:
        return [*_constant(to, -value & WORD), 0x4240 | to << 3 | to]
    if byte := value & 0xFF if value & 1 or value // (value & -value) > 255 else 0:
        return [*_constant(to, value - byte), 0x3000 | to << 8 | byte]
    zeros = (value & -value).bit_length() - 1
    return [*_constant(to, value >> zeros), zeros << 6 | to << 3 | to]


def _arithmetic(op: Op, to: int) -> int:
    first, minus = op.reads[0], op.kind == "sub"
    if op.in_place and to != first:
        raise CannotTighten(f"this {op.kind} can only write to its first operand")
    if op.kind == "neg":
        return 0x4240 | first << 3 | to
    if len(op.reads) == 2 and op.in_place:
        return 0x4000 | IN_PLACE[op.kind] << 6 | op.reads[1] << 3 | to
    if len(op.reads) == 2:
        return 0x1800 | minus << 9 | op.reads[1] << 6 | first << 3 | to
    if op.kind in SHIFTS:
        return SHIFTS.index(op.kind) << 11 | _field(op.number, 5, "a shift", lowest=1) << 6 | first << 3 | to
    if op.kind not in ("add", "sub"):
        raise CannotTighten(f"there is no instruction for this {op.kind}")
    if op.in_place:
        return 0x3000 | minus << 11 | to << 8 | _field(op.number, 8, "an operand")
    return 0x1C00 | minus << 9 | _field(op.number, 3, "an operand") << 6 | first << 3 | to


def _move(to: int, source: int) -> int:
    if to >= REGISTERS:
        return 0x9000 | source << 8 | to - REGISTERS
    return 0x9800 | to << 8 | source - REGISTERS if source >= REGISTERS else 0x4600 | source << 3 | to


def _comparison(op: Op, before: Op) -> list[int]:
    if not 0 <= op.condition < _ALWAYS:
        raise CannotTighten(f"there is no condition {op.condition}")
    if len(op.reads) == 2:
        return [0x4280 | op.reads[1] << 3 | op.reads[0]]
    flags_are_set = before.kind in ARITHMETIC and before.to == op.reads[0]
    if flags_are_set and not op.number and op.condition in _ZERO_TESTS:
        return []
    return [0x2800 | op.reads[0] << 8 | _field(op.number, 8, "an operand")]


def _fixed_part(op: Op, before: Op) -> list[int]:
    """All but the jump itself."""
    _check_places(op)
    to = op.to or 0
    match op.kind:
        case "label" | "jump":
            return []
        case "branch":
            return _comparison(op, before)
        case "const":
            return _constant(to, _field(op.number, 32, "a constant"))
        case "move":
            return [_move(to, op.reads[0])]
        case "load" if len(op.reads) == 2:
            return [0x5800 | op.reads[1] << 6 | op.reads[0] << 3 | to]
        case "store" if len(op.reads) == 3:
            return [0x5000 | op.reads[2] << 6 | op.reads[1] << 3 | op.reads[0]]
        case "load":
            return [0x6800 | _field(op.number, 5, "an offset") << 6 | op.reads[0] << 3 | to]
        case "store":
            return [0x6000 | _field(op.number, 5, "an offset") << 6 | op.reads[1] << 3 | op.reads[0]]
        case "call":
            return [0x4798]
        case "frame" | "return":
            return [_field(op.number, 16, "an instruction")]
    return [_arithmetic(op, to)]


def _jump(distance: int, least: int) -> list[int]:
    """`distance` is in halfwords. A far jump is a call that never returns: the function has saved its link register."""
    offset = distance - 2
    if least < 2 and -1024 <= offset < 1024:
        return [0xE000 | offset & 0x7FF]
    _field(offset, 21, "a jump", lowest=-(1 << 21))
    return [0xF000 | offset >> 11 & 0x7FF, 0xF800 | offset & 0x7FF]


def _transfer(op: Op, distance: int, least: int) -> list[int]:
    """At least `least` halfwords, so that the layout settles."""
    if op.kind == "jump":
        return _jump(distance, least)
    if least < 2 and -128 <= distance - 2 < 128:
        return [0xD000 | op.condition << 8 | distance - 2 & 0xFF]
    jump = _jump(distance - 1, least - 1)
    return [0xD000 | (op.condition ^ 1) << 8 | len(jump) - 1, *jump]


def encode(ops: list[Op]) -> bytes:
    fixed = [_fixed_part(op, before) for before, op in itertools.pairwise([Op("label"), *ops])]
    transfers = {index: [0] for index, op in enumerate(ops) if op.kind in ("jump", "branch")}
    while True:
        parts = [part + transfers.get(index, []) for index, part in enumerate(fixed)]
        starts = [0, *itertools.accumulate(map(len, parts))]
        labels = {op.label: start for op, start in zip(ops, starts, strict=False) if op.kind == "label"}
        placed = {
            index: _transfer(
                ops[index], labels[ops[index].label] - starts[index] - len(fixed[index]), len(old)
            )
            for index, old in transfers.items()
        }
        if placed == transfers:
            return struct.pack(f"<{starts[-1]}H", *itertools.chain(*parts))
        transfers = placed
