"""Shortens the ways from one piece of code to the next."""

import itertools

from rocopa.toolchain.thumb.ops import Op

_TRANSFERS = ("jump", "branch")


def _follow_jumps(ops: list[Op]) -> None:
    """Aims each transfer at the last label of where it ends up."""
    onward = {
        op.label: after.label
        for op, after in itertools.pairwise(ops)
        if op.kind == "label" and after.kind in ("label", "jump")
    }
    for op in ops:
        if op.kind in _TRANSFERS:
            passed = set()
            while op.label in onward and op.label not in passed:
                passed.add(op.label)
                op.label = onward[op.label]


def _drop_detours(ops: list[Op]) -> list[Op]:
    targets = {op.label for op in ops if op.kind in _TRANSFERS}
    kept: list[Op] = []
    reachable = True
    for op in ops:
        if op.kind == "label":
            if op.label not in targets:
                continue
            reachable = True
            if (
                len(kept) > 1
                and kept[-1].kind == "jump"
                and (kept[-2].kind, kept[-2].label) == ("branch", op.label)
            ):
                jump = kept.pop()
                kept[-1].label, kept[-1].condition = jump.label, kept[-1].condition ^ 1
            while kept and kept[-1].kind in _TRANSFERS and kept[-1].label == op.label:
                kept.pop()
        if reachable:
            kept.append(op)
        reachable &= op.kind not in ("jump", "return")
    return kept


def straighten(ops: list[Op]) -> list[Op]:
    while True:
        _follow_jumps(ops)
        shorter = _drop_detours(ops)
        if len(shorter) == len(ops):
            return shorter
        ops = shorter
