"""Puts the operands of flattened code in the order that viper handles best.

Viper spills a left operand that it has only loaded while it works the right one out, which costs four cycles.
It keeps a left operand that it has worked out in a register while it loads the right one.
"""

import ast

_COMMUTATIVE = (ast.Add, ast.Mult, ast.BitAnd, ast.BitOr, ast.BitXor)
_MIRRORED = {
    ast.Lt: ast.Gt,
    ast.Gt: ast.Lt,
    ast.LtE: ast.GtE,
    ast.GtE: ast.LtE,
    ast.Eq: ast.Eq,
    ast.NotEq: ast.NotEq,
}


def _is_worked_out(node: ast.expr) -> bool:
    variable = any(isinstance(n, ast.Name) and not hasattr(n, "meaning") for n in ast.walk(node))
    return variable and isinstance(node, ast.BinOp)


def _should_swap(left: ast.expr, right: ast.expr) -> bool:
    return isinstance(left, ast.Name | ast.Subscript) and _is_worked_out(right)


class Reorder(ast.NodeTransformer):
    """Flattened expressions have no side effects, so this changes no result."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, _COMMUTATIVE) and _should_swap(node.left, node.right):
            return ast.BinOp(node.right, node.op, node.left)
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        mirrored = _MIRRORED.get(type(node.ops[0]))
        if mirrored and len(node.ops) == 1 and _should_swap(node.left, node.comparators[0]):
            return ast.Compare(node.comparators[0], [mirrored()], [node.left])
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        """On a word of memory, `+=` would cost three times as much."""
        return ast.Assign([node.target], self.visit(ast.BinOp(node.target, node.op, node.value)), lineno=0)
