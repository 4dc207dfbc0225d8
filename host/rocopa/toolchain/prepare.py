"""Rewrites firmware source into what mpy-cross compiles.

The source is typed and shares one layout. MicroPython has no `typing`, and viper folds no imported constant
and inlines no call, so those steps happen here.
"""

import ast
import inspect

from rocopa_firmware import layout, viper

_TYPING_MODULES = ("typing", "collections.abc")
_INLINED = ("magnitude",)


def _is_viper(function: ast.FunctionDef) -> bool:
    return any(ast.unparse(decorator) == "micropython.viper" for decorator in function.decorator_list)


def _inlined(name: str, argument: ast.expr) -> ast.expr:
    function = ast.parse(inspect.getsource(getattr(viper, name))).body[0]
    assert isinstance(function, ast.FunctionDef) and isinstance(function.body[-1], ast.Return)
    assert function.body[-1].value
    text = ast.unparse(function.body[-1].value).replace(
        function.args.args[0].arg, f"({ast.unparse(argument)})"
    )
    return ast.parse(text, mode="eval").body


class _Rewriter(ast.NodeTransformer):
    def __init__(self, has_viper: bool, native: bool) -> None:
        self._has_viper = has_viper
        self._native = native

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        names = [alias.name for alias in node.names]
        folded = self._has_viper and names == ["layout"]
        built_in = self._native and (node.module or "").split(".")[-1] == "viper"
        return None if node.module in _TYPING_MODULES or folded or built_in else node

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if ast.unparse(node.test) == "TYPE_CHECKING" else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if self._has_viper and ast.unparse(node.value) == "layout":
            return ast.Constant(getattr(layout, node.attr))
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        name = ast.unparse(node.func)
        return _inlined(name, node.args[0]) if name in _INLINED else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self.generic_visit(node)
        if _is_viper(node):
            if node.returns and ast.unparse(node.returns) == "None":
                node.returns = None
            for argument in node.args.args:
                if argument.annotation and ast.unparse(argument.annotation) == "Any":
                    argument.annotation = None
            if not self._native:
                node.decorator_list = []
        return node


def prepare(source: str, *, native: bool = True) -> str:
    """With `native` off, viper functions become plain bytecode."""
    tree = ast.parse(source)
    has_viper = any(isinstance(node, ast.FunctionDef) and _is_viper(node) for node in ast.walk(tree))
    return ast.unparse(_Rewriter(has_viper, native).visit(tree)) + "\n"
