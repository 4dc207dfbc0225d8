"""Test vectors in which one input fails under load, and often a fault follows."""

import numpy as np

from fixedpoint_ref.units import ADC_MAX, ADC_MIDDLE, Floats, Ints
from rocopa.conformance.waves import Recipe, Waves, log_uniform


def _load_then_fault(waves: Waves, random: np.random.Generator) -> Floats:
    currents = log_uniform(random, 0.1, 2) * waves.through
    size_pu = log_uniform(random, 0.3, 40) * waves.between(random.uniform(2, 6))
    for phase in random.permutation(3)[: random.integers(1, 3)]:
        currents[phase] += size_pu * np.sin(waves.hv[phase])
    return currents


BROKEN_INPUTS: dict[str, Recipe] = dict.fromkeys(
    ("railed input", "jumped input", "frozen input", "idle input"), (6, _load_then_fault)
)


def break_input(kind: str, codes: Ints, random: np.random.Generator) -> None:
    """The input is any of the six, so it is mostly one that the fault leaves alone."""
    frames = codes.shape[1]
    broken = codes[random.integers(6), random.integers(frames // 6, frames // 2) :]
    noise = random.normal(0, random.uniform(0, 1.2), len(broken))
    if kind == "railed input":
        level = random.choice([0, ADC_MAX]) + noise
    elif kind == "jumped input":
        level = ADC_MIDDLE + random.choice([-1, 1]) * log_uniform(random, 50, 2048) + 4 * noise
    elif kind == "frozen input":
        level = broken[0] + 0 * noise
    else:
        level = ADC_MIDDLE + noise
    broken[:] = np.clip(np.rint(level), 0, ADC_MAX)
