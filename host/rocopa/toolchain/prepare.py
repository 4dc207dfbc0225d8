"""Rewrites firmware source into what mpy-cross compiles.

The source is typed and shares one layout. MicroPython has no `typing`, and viper folds no imported constant,
inlines no call and unrolls no loop, so those steps happen here.
"""

import ast
import copy
import inspect

from rocopa.toolchain.fusion import Renamer, fuse
from rocopa_firmware import layout, live, viper

_TYPING_MODULES = ("typing", "collections.abc")
_CONSTANTS = {"layout": layout, "live": live}
_VIPER = "micropython.viper"
_MACHINE_CODE = (_VIPER, "micropython.native")


def _is_machine_code(node: ast.AST) -> bool:
    return isinstance(node, ast.FunctionDef) and any(
        ast.unparse(d) in _MACHINE_CODE for d in node.decorator_list
    )


def _magnitude(argument: ast.expr) -> ast.expr:
    formula = inspect.getsource(viper.magnitude).rpartition("return ")[2]
    return ast.parse(formula.replace("value", f"({ast.unparse(argument)})"), mode="eval").body


class _Unroller(ast.NodeTransformer):
    """A turn of a viper loop costs about 30 cycles, and a variable index 10 more than a constant one."""

    def visit_For(self, node: ast.For) -> list[ast.stmt]:
        self.generic_visit(node)
        assert isinstance(node.iter, ast.Call) and ast.unparse(node.iter.func) == "range"
        return [
            Renamer({ast.unparse(node.target): turn}).visit(copy.deepcopy(statement))
            for turn in range(*map(ast.literal_eval, node.iter.args))
            for statement in node.body
        ]


class _Rewriter(ast.NodeTransformer):
    def __init__(self, fold: bool, native: bool) -> None:
        self._fold = fold
        self._native = native

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        folded = self._fold and all(alias.name in _CONSTANTS for alias in node.names)
        built_in = self._native and (node.module or "").split(".")[-1] == "viper"
        return None if node.module in _TYPING_MODULES or folded or built_in else node

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if ast.unparse(node.test) == "TYPE_CHECKING" else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if self._fold and (module := _CONSTANTS.get(ast.unparse(node.value))):
            return ast.Constant(getattr(module, node.attr))
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return _magnitude(node.args[0]) if ast.unparse(node.func) == "magnitude" else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self.generic_visit(node)
        if _is_machine_code(node):
            # To viper, no annotation means an object.
            node.returns = None
            for argument in node.args.args:
                if argument.annotation and ast.unparse(argument.annotation) == "Any":
                    argument.annotation = None
            if not self._native:
                node.decorator_list = []
            elif _VIPER in map(ast.unparse, node.decorator_list):
                _Unroller().visit(node)
        return node


def _rewritten(source: str, native: bool) -> ast.Module:
    tree = ast.parse(source)
    return _Rewriter(any(map(_is_machine_code, ast.walk(tree))), native).visit(tree)


def prepare(sources: dict[str, str], *, native: bool = True) -> dict[str, str]:
    """The modules to compile. With `native` off, viper functions become plain bytecode and stay apart."""
    modules = {name: _rewritten(source, native) for name, source in sources.items()}
    if native:
        modules.pop("viper", None)
        fuse(modules)
    return {name: ast.unparse(tree) + "\n" for name, tree in modules.items()}
