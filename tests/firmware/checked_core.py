"""Runs the stages' source on CPython's unbounded integers, and fails on overflow or a stray pointer."""

import ast

from rocopa.toolchain.build import firmware_sources
from rocopa.toolchain.prepare import prepare, workspace_bytes

BASE = 0x2000_0000


class Checks(ast.NodeTransformer):
    def visit_BinOp(self, node):
        return ast.Call(ast.Name("fits", ast.Load()), [self.generic_visit(node)], [])

    def visit_AugAssign(self, node):
        value = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], self.visit(ast.BinOp(value, node.op, node.value)))

    def visit_Import(self, node):
        return None

    visit_ImportFrom = visit_Import


def fits(value):
    if not -(2**31) <= value < 2**31:
        raise OverflowError(value)
    return value


class CheckedCore:
    def __init__(self, sources=None):
        self.sources = prepare(sources or firmware_sources(), native=False)
        self.workspace_bytes = workspace_bytes(sources or firmware_sources())

    def allocate(self, size):
        words = memoryview(bytearray(size)).cast("i")

        class Pointer:
            def __init__(self, address):
                assert address % 4 == 0
                self.address, self.start = address, (address - BASE) // 4

            def __getitem__(self, index):
                assert self.start + index >= 0
                return words[self.start + index]

            def __setitem__(self, index, value):
                assert self.start + index >= 0
                words[self.start + index] = value

        self.names = {"fits": fits, "ptr32": Pointer, "uint": lambda pointer: pointer.address}
        return words, Pointer(BASE)

    def function(self, module):
        tree = ast.parse(self.sources[module.replace(".", "/")])
        names = dict(self.names)
        for node in ast.walk(tree):
            if isinstance(node, ast.arg):
                node.annotation = None
        exec(compile(ast.fix_missing_locations(Checks().visit(tree)), module, "exec"), names)
        return names[module.split(".")[-1]]
