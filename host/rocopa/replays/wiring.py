"""Spots a wrong polarity, vector group or ratio from the load that flows before an event."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fixedpoint_ref.settings import CtRatio, Settings, SettingsError
from fixedpoint_ref.stages.compensate import turn_matrix_q12
from fixedpoint_ref.units import CHANNELS, FRAME_S, RATE_HZ, Floats

Phasors = NDArray[np.complex128]

_LEAST_LOAD_PU = 0.04
_SUSPECT = 0.2  # standing differential, as a share of the load; tap changers stay below it
_MAGNETISING_PU = 0.1  # an old core draws nearly this much
_FITS = 0.15


def _load_phasors(currents_a: Floats, settings: Settings) -> Phasors | None:
    """The first cycle's phasors in pu, if it is a sinusoidal load on both sides."""
    cycle = round(RATE_HZ / settings.frequency_hz)
    if currents_a.shape[1] < cycle:
        return None
    first = currents_a[:, :cycle] / np.repeat(settings.rated_secondary_a, 3)[:, None] / np.sqrt(2)
    phasors = first @ np.exp(-2j * np.pi * settings.frequency_hz * FRAME_S * np.arange(cycle)) * 2 / cycle
    size = abs(phasors)
    sinusoidal = (size**2).sum() / 2 > 0.8 * first.var(axis=1).sum()
    return phasors if sinusoidal and size.min() > max(_LEAST_LOAD_PU, 0.02 * size.max()) else None


def _sides(phasors: Phasors, settings: Settings) -> tuple[Phasors, Phasors]:
    signed = phasors * [-1 if name in settings.reversed_cts else 1 for name in CHANNELS]
    hv, lv = turn_matrix_q12(0) @ signed[:3], turn_matrix_q12(settings.vector_group.clock) @ signed[3:]
    return np.r_[hv, -hv.sum()] / 4096, np.r_[lv, -lv.sum()] / 4096


def _mismatch(phasors: Phasors, settings: Settings) -> float:
    hv, lv = _sides(phasors, settings)
    return float(abs(hv + lv).max() / max(abs(hv).max(), abs(lv).max(), 1e-9))


def _with_clock(settings: Settings, clock: int) -> Settings:
    group = settings.vector_group
    try:
        return replace(settings, vector_group=replace(group, clock=clock))
    except SettingsError:  # that clock number needs the other kind of LV winding
        return replace(
            settings, vector_group=replace(group, lv="d" if group.lv[0] == "y" else "yn", clock=clock)
        )


def _single_changes(settings: Settings) -> Iterator[tuple[str, Settings]]:
    for names in (CHANNELS[3:], *itertools.combinations(CHANNELS, 1)):
        flipped = tuple(sorted(set(settings.reversed_cts) ^ set(names)))
        shown = ["lv"] if flipped == CHANNELS[3:] else flipped
        yield f"ct.reversed = {json.dumps(shown)} (CT polarity)", replace(settings, reversed_cts=flipped)
    for clock in range(12):
        changed = _with_clock(settings, clock)
        yield f'transformer.vector_group = "{changed.vector_group}"', changed


def _remedies(phasors: Phasors, settings: Settings) -> list[str]:
    fitting = [text for text, changed in _single_changes(settings) if _mismatch(phasors, changed) < _FITS]
    if fitting:
        return fitting
    hv, lv = _sides(phasors, settings)
    ratio = float(abs(hv).sum() / (abs(lv).sum() + 1e-9))
    if _mismatch(phasors * np.repeat([1, ratio], 3), settings) < _FITS:
        ct = CtRatio(float(f"{settings.lv_ct.primary_a * ratio:.3g}"), settings.lv_ct.secondary_a)
        return [f'ct.lv = "{ct}" (or a like change to ct.hv or the voltages)']
    for one, other in ((4, 5), (3, 4), (3, 5), (1, 2), (0, 1), (0, 2)):
        swapped = phasors.copy()
        swapped[[one, other]] = phasors[[other, one]]
        if _mismatch(swapped, settings) < _FITS:
            return [f"swapping {CHANNELS[one]} and {CHANNELS[other]} in --channels"]
    for (first, changed), position in itertools.product(_single_changes(settings), range(1, 7)):
        second, both = list(_single_changes(changed))[position]
        if _mismatch(phasors, both) < _FITS:
            return [second if first.startswith("ct.") else f"{first} with {second}"]
    return []


def wiring_advice(currents_a: Floats, settings: Settings) -> str | None:
    """A warning, if the currents do not balance under the load at the start of the record."""
    phasors = _load_phasors(currents_a, settings)
    if phasors is None or _mismatch(phasors, settings) < _SUSPECT:
        return None
    if abs(np.add(*_sides(phasors, settings))).max() < _MAGNETISING_PU:
        return None
    finding = f"the load at the start leaves a standing differential of {_mismatch(phasors, settings):.0%} of itself"
    remedies = _remedies(phasors, settings)
    if remedies:
        return f"{finding}; {' or '.join(remedies)} would fit."
    return f"{finding}. Unless a fault is already on, check CT polarity, the vector group, the ratios and --channels."
