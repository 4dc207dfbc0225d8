"""The solver's time base and its integration rule, second-order backward differences (BDF2).

dx/dt = (x - history(previous, earlier)) / WEIGHT_S
"""

import math

import numpy as np

from fixedpoint_ref.units import FRAME_S, Floats

STEPS_PER_FRAME = 2
STEP_S = FRAME_S / STEPS_PER_FRAME
WEIGHT_S = STEP_S * 2 / 3
# Solved and discarded before time 0, so that what a phasor solution leaves out can settle.
LEAD_IN_STEPS = 128
# The two instants whose values start the integration, latest first.
START_S = np.array([-LEAD_IN_STEPS, -LEAD_IN_STEPS - 1]) * STEP_S


def history(previous: Floats, earlier: Floats) -> Floats:
    past = previous - earlier
    past *= 1 / 3
    past += previous
    return past


def step_at(time_s: float) -> int:
    """The first step at or after a time."""
    return math.ceil(time_s / STEP_S - 1e-9)


def derivative_per_s(angular_frequency: float) -> complex:
    """What the rule makes of j omega."""
    delay = np.exp(-1j * angular_frequency * STEP_S)
    return complex((1 - (4 * delay - delay**2) / 3) / WEIGHT_S)
