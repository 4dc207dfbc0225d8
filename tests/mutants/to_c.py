"""Writes a built scheme as C. Every value is a 32-bit integer, and a pointer is an offset into `memory`."""

import ast

_OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Not: "!",
    ast.USub: "-",
    ast.Invert: "~",
}
_DIVISIONS = {ast.FloorDiv: "floor_divide", ast.Mod: "modulo"}


class Translator:
    """`variables` gives C to stand in for some numbers, so that one program can try many values."""

    def __init__(self, variables: dict[int, str]) -> None:
        self._variables = variables

    def function(self, source: str) -> str:
        (function,) = (node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef))
        names = {
            node.id for statement in function.body for node in ast.walk(statement) if type(node) is ast.Name
        }
        declared = ", ".join(f"v_{name} = 0" for name in sorted(names))
        return f"void {function.name}(void) {{\nint32_t {declared};\n{self._block(function.body)}\n}}\n"

    def _block(self, statements: list[ast.stmt]) -> str:
        return "{\n" + "\n".join(map(self._statement, statements)) + "\n}"

    def _statement(self, node: ast.stmt) -> str:
        match node:
            case ast.Assign([target], value):
                return f"{self._value(target)} = {self._value(value)};"
            case ast.AugAssign(target, operator, value):
                return f"{self._value(target)} = {self._value(ast.BinOp(target, operator, value))};"
            case ast.If(test, then, otherwise):
                return f"if ({self._value(test)}) {self._block(then)} else {self._block(otherwise)}"
            case ast.While(test, body, []):
                return f"while ({self._value(test)} && may_loop()) {self._block(body)}"
            case ast.Break() | ast.Continue():
                return f"{ast.unparse(node)};"
            case ast.Pass():
                return ";"
        raise NotImplementedError(f"no C for {ast.unparse(node)}")

    def _value(self, node: ast.expr) -> str:
        c = self._value
        match node:
            case ast.Constant(int(number)):
                return self._variables.get(number, f"((int32_t){number:d})")
            case ast.Name(name):
                return f"v_{name}"
            case ast.Subscript(pointer, index):
                return f"WORD({c(pointer)}, {c(index)})"
            case ast.Call(ast.Name("ptr32" | "uint" | "int"), [argument]):
                return c(argument)
            case ast.BinOp(left, ast.FloorDiv() | ast.Mod() as operator, right):
                return f"{_DIVISIONS[type(operator)]}({c(left)}, {c(right)})"
            case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
                return f"({c(left)} {_OPERATORS[type(operator)]} {c(right)})"
            case ast.UnaryOp(operator, operand):
                return f"({_OPERATORS[type(operator)]}{c(operand)})"
            case ast.BoolOp(operator, [first, *others]):
                rest = c(ast.BoolOp(operator, others) if others[1:] else others[0])
                return (
                    f"({c(first)} ? {rest} : 0)" if type(operator) is ast.And else f"({c(first)} ?: {rest})"
                )
            case ast.IfExp(test, then, otherwise):
                return f"({c(test)} ? {c(then)} : {c(otherwise)})"
        raise NotImplementedError(f"no C for {ast.unparse(node)}")
