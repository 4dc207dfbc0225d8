"""Where Python source gives a name a value."""

import ast
from collections.abc import Iterator

OWN_SCOPE = (
    ast.FunctionDef | ast.Lambda | ast.ClassDef | ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
)


def _bound_by(node: ast.AST) -> list[str]:
    match node:
        case ast.Name(ctx=ast.Store() | ast.Del()):
            return [node.id]
        case ast.arg():
            return [node.arg]
        case ast.alias():
            return [node.asname or node.name.partition(".")[0]]
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.ExceptHandler(name=str(name)):
            return [name]
        case ast.Global() | ast.Nonlocal():
            return node.names
    return []


def bindings(tree: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    """Each binding at any depth, as its name and its node."""
    return ((name, node) for node in ast.walk(tree) for name in _bound_by(node))


def outer_names(tree: ast.AST) -> Iterator[str]:
    """The names that a statement binds in the module or class that holds it."""
    yield from _bound_by(tree)
    if isinstance(tree, OWN_SCOPE):
        yield from (name for name, node in bindings(tree) if isinstance(node, ast.Global))
    else:
        for child in ast.iter_child_nodes(tree):
            yield from outer_names(child)
