"""Changes each constant in turn, and judges those that no vector sees against the list of survivors."""

from collections.abc import Sequence

from mutants.constants import Constant, Sources, with_values
from mutants.program import Program, Vector
from rocopa.toolchain.scopes import BuildError

Listed = dict[str, tuple[int, str]]


class Trial:
    def __init__(self, sources: Sources, constants: Sequence[Constant], vectors: Sequence[Vector]) -> None:
        self._sources, self._vectors = sources, list(vectors)
        self._program = Program(sources, [c for c in constants if not c.shapes_the_build])
        if vector := self._program.first_to_differ(vectors, {}):
            raise AssertionError(f'with no change, the firmware is not the reference on "{vector.kind}"')

    def seen_by(self, constant: Constant, value: int) -> str | None:
        """The kind of a vector that shows this value to be wrong."""
        program = self._program
        if constant.shapes_the_build:
            try:
                program = Program(with_values(self._sources, {constant: value}))
            except BuildError:
                return "the build"
        vector = program.first_to_differ(self._vectors, {constant: value})
        if vector:  # it is the likeliest to see this constant's neighbours too
            self._vectors.remove(vector)
            self._vectors.insert(0, vector)
        return vector and vector.kind


def complaints(trial: Trial, constants: Sequence[Constant], listed: Listed) -> list[str]:
    found = [
        f"{name} is listed, but there is no such constant" for name in listed.keys() - map(str, constants)
    ]
    for constant in constants:
        kind = trial.seen_by(constant, constant.changed)
        coarser, reason = listed.get(str(constant), (0, ""))
        change = f"{constant}, {constant.value} to {constant.changed}"
        print(f"{change}: {kind or f'SURVIVES. {reason}'}", flush=True)
        if kind and reason:
            found.append(f'{change}, is listed, but "{kind}" sees it')
        elif not kind and not reason:
            found.append(f"{change}, survives. Add a vector that sees it, or list it with the reason")
        elif reason and not trial.seen_by(constant, coarser):
            found.append(f"{constant} survives even at {coarser}")
    return found
