"""Joins the main loop's modules into one, since each module costs a board several hundred bytes of heap."""

import ast
import graphlib

from rocopa.toolchain.scopes import BuildError

BUNDLE = "app"
_APART = ("__init__", "driver")


def _siblings(node: ast.AST, members: set[str]) -> set[str]:
    if not (isinstance(node, ast.ImportFrom) and node.level == 1):
        return set()
    return ({node.module} if node.module else {alias.name for alias in node.names}) & members


class _Unqualify(ast.NodeTransformer):
    def __init__(self, tree: ast.Module, members: set[str]) -> None:
        self._members = members
        whole = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and not node.module]
        self._modules = {name for node in whole for name in _siblings(node, members)}

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        return None if _siblings(node, self._members) else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name) and node.value.id in self._modules:
            return ast.Name(node.attr, node.ctx)
        return self.generic_visit(node)


def _shorten(tree: ast.Module) -> None:
    """Each distinct name costs heap too, so arguments and private fields share a few. Functions keep theirs."""
    keywords = {node.arg for node in ast.walk(tree) if isinstance(node, ast.keyword)}
    for top in tree.body:
        members = top.body if isinstance(top, ast.ClassDef) else [top]
        functions = [node for node in members if isinstance(node, ast.FunctionDef)]
        fields = [
            node
            for node in ast.walk(top)
            if isinstance(node, ast.Attribute)
            and ast.unparse(node.value) == "self"
            and node.attr.startswith("_")
        ]
        stored = sorted({node.attr for node in fields if isinstance(node.ctx, ast.Store)})
        for field in fields:
            if field.attr in stored:
                field.attr = f"_{stored.index(field.attr)}"
        for function in functions:
            arguments = [
                node for node in ast.walk(function) if isinstance(node, ast.arg) and node.arg not in keywords
            ]
            short = {name: f"_{n}" for n, name in enumerate(dict.fromkeys(node.arg for node in arguments))}
            for argument in arguments:
                argument.arg, argument.annotation = short[argument.arg], None
            for node in ast.walk(function):
                if isinstance(node, ast.Name):
                    node.id = short.get(node.id, node.id)


def _defined(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    return [
        node.id
        for node in ast.walk(statement)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]


def bundle(prepared: dict[str, str]) -> dict[str, str]:
    trees = {
        name: ast.parse(source) for name, source in prepared.items() if "/" not in name and name not in _APART
    }
    members = set(trees)
    needs = {
        name: sorted({s for node in ast.walk(tree) for s in _siblings(node, members)})
        for name, tree in trees.items()
    }
    owners: dict[str, str] = {}
    lines: dict[str, None] = {}  # which drops a repeated import
    for name in graphlib.TopologicalSorter(needs).static_order():
        for statement in _Unqualify(trees[name], members).visit(trees[name]).body:
            for defined in _defined(statement):
                if owners.setdefault(defined, name) != name:
                    raise BuildError(name, statement, f"{owners[defined]}.py defines {defined} too")
            lines[ast.unparse(statement)] = None
    joined = ast.parse("\n".join(lines))
    _shorten(joined)
    return {name: source for name, source in prepared.items() if name not in members} | {
        BUNDLE: ast.unparse(joined)
    }
