"""Reads and replaces the machine code in a version 6 `.mpy` file (MicroPython's docs/reference/mpyfiles.rst)."""

import io
from dataclasses import dataclass

_BYTECODE, _NATIVE, _VIPER, _ASSEMBLER = range(4)
_LAST_BARE_CONSTANT = 4  # the helper table, None, False, True and Ellipsis have no body


@dataclass(frozen=True)
class MpyModule:
    names: list[str | None]  # the qstr table; None for a name that is built into MicroPython
    functions: list[bytes]  # the module's viper and assembler functions, in source order


def _number(stream: io.BytesIO) -> int:
    value = 0
    while True:
        byte = stream.read(1)[0]
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value


def _encoded(value: int) -> bytes:
    groups = [value >> shift & 0x7F for shift in range(0, max(value.bit_length(), 1), 7)]
    return bytes(0x80 | group for group in groups[:0:-1]) + bytes(groups[:1])


def _name(stream: io.BytesIO) -> str | None:
    length, built_in = divmod(_number(stream), 2)
    return None if built_in else stream.read(length + 1)[:-1].decode()


def _machine_code(stream: io.BytesIO) -> list[bytes]:
    header = _number(stream)
    kind, code = header & 3, stream.read(header >> 3)
    for _ in range({_BYTECODE: 0, _NATIVE: 1, _VIPER: 1, _ASSEMBLER: 3}[kind]):
        _number(stream)
    found = [code] if kind in (_VIPER, _ASSEMBLER) else []
    for _ in range(_number(stream) if header & 4 else 0):
        found += _machine_code(stream)
    return found


def read_mpy(data: bytes) -> MpyModule:
    stream = io.BytesIO(data)
    if stream.read(4)[:2] != b"M\x06":
        raise ValueError("not a version 6 .mpy file")
    name_count, constant_count = _number(stream), _number(stream)
    names = [_name(stream) for _ in range(name_count)]
    if any(kind > _LAST_BARE_CONSTANT for kind in stream.read(constant_count)):
        raise ValueError("a stage may hold no constant objects")
    return MpyModule(names, _machine_code(stream))


def with_function(data: bytes, old: bytes, new: bytes) -> bytes:
    """The file with other code for a viper function that holds no function of its own."""
    before, after = data.split(_encoded(len(old) << 3 | _VIPER) + old)
    return before + _encoded(len(new) << 3 | _VIPER) + new + after
