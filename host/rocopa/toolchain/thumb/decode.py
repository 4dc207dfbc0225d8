"""From viper's ARMv6-M code (py/asmthumb.c and py/emitnative.c) to ops."""

import struct

from rocopa.errors import RocopaError
from rocopa.toolchain.thumb.ops import CALL_REGISTERS, IN_PLACE, REGISTERS, SHIFTS, CannotTighten, Op, signed

_NOP, _SKIP_WORD, _ADD_PC_R1, _CALL_R3 = 0xBF00, 0xE001, 0x448F, 0x4798
_IN_PLACE_KINDS = {code: kind for kind, code in IN_PLACE.items()}


def _plain(half: int) -> Op | None:
    """An instruction that stands alone."""
    low, middle, third, high, byte = half & 7, half >> 3 & 7, half >> 6 & 7, half >> 8 & 7, half & 0xFF
    five, group = half >> 6 & 31, half >> 11
    if group < 3 and five:
        return Op(SHIFTS[group], low, (middle,), five)
    if group == 3:
        kind = "sub" if half & 0x200 else "add"
        return Op(kind, low, (middle,), third) if half & 0x400 else Op(kind, low, (middle, third))
    if group == 4:
        return Op("const", high, (), byte)
    if group in (6, 7):
        return Op("add" if group == 6 else "sub", high, (high,), byte)
    if half >> 10 == 0x10 and five & 15 in _IN_PLACE_KINDS:
        return Op(_IN_PLACE_KINDS[five & 15], low, (low, middle))
    if half >> 6 == 0x109:
        return Op("neg", low, (middle,))
    if half >> 6 in (0, 0x118):
        return Op("move", low, (middle,))
    if half >> 9 in (0x28, 0x2C):
        return Op("load", low, (middle, third)) if group == 11 else Op("store", None, (low, middle, third))
    if group in (12, 13):
        return Op("load", low, (middle,), five) if group == 13 else Op("store", None, (low, middle), five)
    if group in (18, 19):
        return Op("move", high, (REGISTERS + byte,)) if group == 19 else Op("move", REGISTERS + byte, (high,))
    if half == _CALL_R3:
        return Op("call", 0, CALL_REGISTERS)
    if half >> 8 in (0xB4, 0xBC) and byte.bit_count() == 1:
        register = byte.bit_length() - 1
        return Op("restore", register) if half & 0x800 else Op("save", None, (register,))
    if half >> 8 in (0xB0, 0xB5):
        return Op("frame", number=half)
    if half >> 8 == 0xBD:
        return Op("return", None, (0,), half)
    return None


def _op_at(halves: tuple[int, ...], at: int) -> tuple[Op | None, int]:
    """With its length in halfwords. A label is the position of its halfword."""
    half, following = halves[at], halves[at + 1 : at + 4]
    if half >> 11 == 9 and not half & 0xFF and not at & 1:
        word = following[1] | following[2] << 16
        if following[0] == _SKIP_WORD:
            return Op("const", half >> 8 & 7, (), word), 4
        if following[0] == _ADD_PC_R1:
            return Op("jump", label=at + 3 + signed(word) // 2), 4
    if half >> 11 == 28:
        return Op("jump", label=at + 2 + signed(half & 0x7FF, 11)), 1
    if (half >> 11 == 5 or half >> 6 == 0x10A) and following[0] >> 12 == 13:
        reads, number = ((half >> 8 & 7,), half & 0xFF) if half >> 11 == 5 else ((half & 7, half >> 3 & 7), 0)
        target = at + 3 + signed(following[0] & 0xFF, 8)
        return Op("branch", None, reads, number, target, following[0] >> 8 & 15), 2
    return _plain(half), 1


def decode(code: bytes) -> list[Op]:
    halves = struct.unpack(f"<{len(code) // 2}H", code)
    found: dict[int, Op | None] = {}
    at = 0
    while at < len(halves):
        op, length = _op_at(halves, at)
        if not op and halves[at] != _NOP:
            raise RocopaError(
                f"a scheme compiles to the instruction {halves[at]:#06x}, which toolchain/thumb does not know. "
                "Keep to whole words through ptr32, and call nothing but inline functions."
            )
        found[at] = op
        at += length
    targets = {op.label for op in found.values() if op and op.kind in ("jump", "branch")}
    if not targets <= found.keys():
        raise CannotTighten("a jump leads to where no instruction starts")
    return [
        each for at, op in found.items() for each in (at in targets and Op("label", label=at), op) if each
    ]
