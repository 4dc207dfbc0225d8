"""Joins the stages of a scheme into one viper function.

A call between viper functions costs about 400 cycles, spent in MicroPython's own code, which a Pico fetches from
flash. Joined, a scheme runs from RAM and calls out only to divide.
"""

import ast
import copy

from rocopa_firmware import layout

_REGISTERS = ("first", "second")  # viper keeps a function's first two locals in registers


def scheme_stages(module: ast.Module) -> list[str]:
    """The stages that a module's function calls, if it is a scheme: one that does nothing else."""
    function = module.body[-1] if module.body else None
    if not isinstance(function, ast.FunctionDef) or [argument.arg for argument in function.args.args] != [
        "workspace"
    ]:
        return []
    statements = [ast.unparse(statement) for statement in function.body]
    names = [statement.removesuffix("(workspace)") for statement in statements]
    return names if all(name.isidentifier() for name in names) else []


class Renamer(ast.NodeTransformer):
    def __init__(self, replacements: dict[str, str | int]) -> None:
        self._replacements = replacements

    def visit_Name(self, node: ast.Name) -> ast.AST:
        new = self._replacements.get(node.id, node.id)
        return ast.copy_location(ast.Name(new, node.ctx) if isinstance(new, str) else ast.Constant(new), node)


def _body(module: ast.Module) -> list[ast.stmt]:
    """A stage's statements, with its constants written out and its locals in the slots that all stages share."""
    function = copy.deepcopy(module.body[-1])
    assert isinstance(function, ast.FunctionDef)
    constants: dict[str, int] = {}
    exec(
        ast.unparse(ast.Module([s for s in module.body if isinstance(s, ast.Assign)], [])),
        {"const": int},
        constants,
    )
    stored = [n for n in ast.walk(function) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    names = dict.fromkeys(
        [function.args.args[0].arg, *(n.id for n in sorted(stored, key=lambda n: n.lineno))]
    )
    slots = {name: _REGISTERS[n] if n < 2 else f"{function.name}_{name}" for n, name in enumerate(names)}
    return Renamer({**constants, **slots}).visit(function).body


def fuse(modules: dict[str, ast.Module]) -> None:
    """Rewrite each scheme in place, and drop the modules of its stages."""
    schemes = {name: stages for name, module in modules.items() if (stages := scheme_stages(module))}
    for name, stages in schemes.items():
        lines = ["second = first", "workspace = uint(first)"]
        for number, stage in enumerate(stages):
            # The stage's number lets the cycle counter tell the stages apart.
            lines += ["first = ptr32(workspace)", f"first[{layout.RUNNING_STAGE // 4}] = {number}"]
            lines += ast.unparse(ast.Module(_body(modules[f"stages/{stage}"]), [])).splitlines()
        head = f"@micropython.viper\ndef {name.removeprefix('stages/')}(first: ptr32):"
        modules[name] = ast.parse("\n    ".join([head, *lines]))
    for stage in {stage for stages in schemes.values() for stage in stages}:
        del modules[f"stages/{stage}"]
