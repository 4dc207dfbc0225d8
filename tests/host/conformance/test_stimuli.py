import itertools

import numpy as np
import pytest

from fixedpoint_ref.units import ADC_MAX, ADC_MIDDLE
from rocopa.conformance.broken_inputs import BROKEN_INPUTS
from rocopa.conformance.long_events import LONG_EVENTS
from rocopa.conformance.stimuli import KINDS, stimuli
from rocopa.conformance.sweeps import SWEEPS


def first_frames(frames):
    for stimulus in stimuli(1):
        if frames <= 0:
            return
        frames -= stimulus.codes.shape[1]
        yield stimulus


def test_a_million_frames_have_every_kind_and_outlast_the_timers():
    kinds, outlasting = set(), set()
    for s in first_frames(1_000_000):
        kinds.add(s.kind)
        slots = s.codes.shape[1] * 256 / s.parameters.slot_q8
        if slots > max(110 * 16, s.parameters.alarm_slots) and s.parameters.alarm_slots >= 100 * 16:
            outlasting.add(s.kind)
    assert kinds >= {*KINDS, *BROKEN_INPUTS, *SWEEPS, *LONG_EVENTS}
    assert outlasting >= {
        "long after DC",
        "long after a wide inrush",
        "long over-fluxing",
        "standing differential",
    }


def test_a_short_run_has_the_short_kinds_alone():
    assert {stimulus.kind for stimulus in first_frames(30_000)} == {*KINDS, *BROKEN_INPUTS}


@pytest.mark.parametrize(
    ("kind", "holds"),
    [
        ("railed input", lambda codes: codes.max() < 6 or codes.min() > ADC_MAX - 6),
        ("jumped input", lambda codes: codes.std() < 6 and abs(codes.mean() - ADC_MIDDLE) > 45),
        ("frozen input", lambda codes: np.ptp(codes) == 0),
        ("idle input", lambda codes: abs(codes - ADC_MIDDLE).max() < 6),
    ],
)
def test_one_input_alone_stays_broken_for_cycles(kind, holds):
    stimulus = next(s for s in itertools.islice(stimuli(1), 30) if s.kind == kind)
    assert sum(map(holds, stimulus.codes[:, -3 * stimulus.parameters.cycle_frames :])) == 1
