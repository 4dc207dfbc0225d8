"""The limb guard, on line currents whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest

import waves
from fixedpoint_ref import pipeline
from fixedpoint_ref.parameters import derive, guards_on
from fixedpoint_ref.settings import Settings, VectorGroup
from fixedpoint_ref.units import ELEMENTS, GUARDS, RESTING

START, FRAMES = 781, 2400  # it starts after a whole number of cycles, at either frequency


@pytest.fixture(params=[("YNyn0", 50), ("YNyn6", 60), ("YNyn4", 50), ("YNyn10", 60)], ids=str)
def settings(request):
    group, hertz = request.param
    return Settings(hertz, vector_group=VectorGroup.parse(group))


def unbalanced_load(settings):
    """With current in both neutrals, which the LV windings pass on in their own polarity."""
    currents, earth = waves.load(settings, FRAMES, 0.5), 0.3 * waves.sine(settings, FRAMES, 40)
    currents[:3] += earth
    currents[3:] += earth if settings.vector_group.clock % 4 else -earth
    return currents


def reclosed(settings, peaks_pu, rest=0.0):
    """Each limb saturates in one direction, wherever its flux is above `rest`."""
    currents = unbalanced_load(settings)
    for limb, peak_pu in enumerate(peaks_pu):
        flux = np.sign(peak_pu) * waves.sine(settings, FRAMES, -120 * limb)
        currents[limb, START:] += (peak_pu * np.maximum(flux - rest, 0) / (1 - rest))[START:]
    return currents


def run(currents, settings, guarded=True):
    parameters = derive(settings)
    guards = parameters.guards if guarded else parameters.guards & ~GUARDS["limb"]
    return pipeline.run(waves.codes(currents, settings), replace(parameters, guards=guards))


def operated(signals):
    return {name for name, bit in ELEMENTS.items() if (signals["elements"] & bit).any()}


def test_it_is_for_two_stars_with_an_earth():
    groups = ("YNyn0", "YNy0", "Yyn6", "YNa0", "Yy0", "YNd1", "Dyn11", "YNzn5")
    guarded = [g for g in groups if "limb" in guards_on(Settings(vector_group=VectorGroup.parse(g)))]
    assert guarded == ["YNyn0", "YNy0", "Yyn6", "YNa0"]


def test_three_pulses_that_fill_the_cycle_between_them_are_no_fault(settings):
    currents = reclosed(settings, (2.5, 2.5, -1.5))
    assert operated(run(currents, settings, guarded=False))
    assert not operated(run(currents, settings))


def test_a_phase_that_swings_only_by_the_other_limbs_pulses_is_not_bipolar(settings):
    currents = reclosed(settings, (0, 13, -13), rest=0.6)
    assert "bipolar" in operated(run(currents, settings, guarded=False))
    assert "bipolar" not in operated(run(currents, settings))


@pytest.mark.parametrize("degrees", range(0, 180, 30))
@pytest.mark.parametrize("fault_pu", [0.6, 8])
def test_a_fault_in_one_limb_lifts_it(settings, fault_pu, degrees):
    currents = reclosed(settings, (0, 3, -2))
    currents[0, START:] += fault_pu * waves.sine(settings, FRAMES, degrees)[START:]
    guarded, unguarded = run(currents, settings), run(currents, settings, guarded=False)
    assert not (guarded["backup"][START + 200 :] & RESTING).any()
    assert operated(guarded) == operated(unguarded)
