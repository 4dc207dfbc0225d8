"""Rewrites that rest on knowing which places are no longer read."""

from rocopa.toolchain.thumb.ops import ENDS_RUN, REGISTERS, CannotTighten, Op, live_after

_REACH = 32  # ops that are searched for a value's reader


def _rename(op: Op, old: int, new: int) -> None:
    op.reads = tuple(new if place == old else place for place in op.reads)
    op.to = new if op.to == old else op.to


def _free_register(ops: list[Op], live: int) -> int | None:
    for op in ops:
        for place in (*op.reads, op.to):
            live |= 0 if place is None else 1 << place
    return next((register for register in range(REGISTERS) if not live >> register & 1), None)


def replace_saves(ops: list[Op]) -> list[Op]:
    """Viper pushes a register that it needs for a far offset. A copy in a free one does as well."""
    live, saves = live_after(ops), []
    for index, op in enumerate(ops):
        if op.kind == "save":
            saves.append(index)
        elif op.kind == "restore":
            start = saves.pop()
            (saved,), between = ops[start].reads, ops[start + 1 : index]
            spare = _free_register(between, live[index]) if live[index] >> saved & 1 else saved
            if any(each.kind in (*ENDS_RUN, "branch") for each in between):
                raise CannotTighten("a register stays pushed across a jump or a call")
            if spare is None:
                raise CannotTighten("no register is free to stand in for a pushed one")
            for each in between:
                _rename(each, saved, spare)
            ops[start], ops[index] = Op("move", spare, (saved,)), Op("move", spare, (spare,))
    return ops


def drop_unused(ops: list[Op]) -> list[Op]:
    kept = []
    live = 0
    for op, at_most in zip(reversed(ops), reversed(live_after(ops)), strict=True):
        if op.kind in ("jump", "branch", "return"):
            live = at_most
        if op.to is not None:
            if op.kind != "call" and (not live >> op.to & 1 or (op.kind, op.reads) == ("move", (op.to,))):
                continue
            live &= ~(1 << op.to)
        for place in op.reads:
            live |= 1 << place
        kept.append(op)
    return kept[::-1]


def _next_read(ops: list[Op], start: int, place: int) -> int | None:
    for index in range(start + 1, min(start + _REACH, len(ops))):
        if place in ops[index].reads:
            return index
        if ops[index].kind in ENDS_RUN or ops[index].to == place:
            break
    return None


def keep_in_registers(ops: list[Op]) -> list[Op]:
    """A value that goes to the stack and soon comes back waits in a free register too."""
    live, result = live_after(ops), []
    for index, op in enumerate(ops):
        result.append(op)
        if op.to is None or op.to < REGISTERS or (reader := _next_read(ops, index, op.to)) is None:
            continue
        spare = _free_register(ops[index + 1 : reader], live[index])
        if spare is not None:
            result.append(Op("move", spare, op.reads))
            ops[reader].reads = (spare,)
            for waiting in range(index, reader):
                live[waiting] |= 1 << spare
    return result


def _made_at(ops: list[Op], source: int, to: int) -> int | None:
    """Where the value in `source` began, if it could have been in `to` from there to the end."""
    for index in range(len(ops) - 1, -1, -1):
        op = ops[index]
        if op.kind in (*ENDS_RUN, "branch"):
            break
        if op.to == source and not op.in_place:
            return index
        if op.to == to or to in op.reads:
            break
    return None


def merge_moves(ops: list[Op]) -> list[Op]:
    """A value that is only made to be moved is made where it is needed."""
    result: list[Op] = []
    for op, live in zip(ops, live_after(ops), strict=True):
        if op.kind == "move" and op.to is not None and max(op.to, *op.reads) < REGISTERS:
            (source,) = op.reads
            if not live >> source & 1 and (start := _made_at(result, source, op.to)) is not None:
                result[start].to = op.to
                for later in result[start + 1 :]:
                    _rename(later, source, op.to)
                continue
        result.append(op)
    return [op for op in result if (op.kind, op.reads) != ("move", (op.to,))]
