"""`make mutants`: whether the vectors of `make conform` see a small change in every constant of the protection."""

import shutil
import sys
from collections.abc import Iterator

from mutants.constants import find_constants
from mutants.program import Vector
from mutants.survivors import SURVIVORS
from mutants.trial import Trial, complaints
from rocopa.conformance.stimuli import stimuli
from rocopa.toolchain.build import firmware_sources

_FRAMES = 1_000_000
_RUNS = ((1, None), (2, "secure"))  # the seed and the scheme on a Pico, then on a pyboard


def _vectors() -> Iterator[Vector]:
    for seed, scheme in _RUNS:
        series, frames = stimuli(seed, scheme), 0
        while frames < _FRAMES:
            vector = Vector(next(series))
            frames += len(vector.codes)
            yield vector


def main() -> int:
    if not shutil.which("cc"):
        sys.exit("This needs a C compiler named cc: GCC or Clang.")
    sources = firmware_sources()
    constants, outside = find_constants(sources)
    found = complaints(Trial(sources, constants, list(_vectors())), constants, SURVIVORS)
    if outside:
        print("Not tried, since no scheme calls them:", ", ".join(sorted({c.module for c in outside})))
    print(
        *found,
        f"{len(constants)} constants, {len(SURVIVORS)} listed survivors, {len(found)} failures",
        sep="\n",
    )
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
