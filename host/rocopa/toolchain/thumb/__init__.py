"""Takes the waste out of a scheme's machine code.

Viper compiles in one pass: it moves every operand through fixed registers and the stack, turns each comparison into
0 or 1, and pads each forward jump. Removing that adds no arithmetic and keeps every store to the workspace, in order.
"""

from rocopa.toolchain.thumb.branches import straighten
from rocopa.toolchain.thumb.decode import decode
from rocopa.toolchain.thumb.encode import encode
from rocopa.toolchain.thumb.registers import (
    drop_unused,
    keep_in_registers,
    merge_moves,
    replace_saves,
)
from rocopa.toolchain.thumb.values import reuse_values

_ROUNDS = 2  # a third gains under 2 %


def tighten(code: bytes) -> bytes:
    """The same function, from and to ARMv6-M. Its memory must not change behind its back, as a peripheral's does."""
    ops = replace_saves(straighten(decode(code)))
    for _ in range(_ROUNDS):
        ops = drop_unused(straighten(reuse_values(ops)))
        ops = merge_moves(drop_unused(keep_in_registers(merge_moves(ops))))
    return encode(straighten(ops))
