"""The load at the start of a record, and how well the two sides agree on it."""

import numpy as np
from numpy.typing import NDArray

from fixedpoint_ref.parameters import measured_turns
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.stages.compensate import turn_matrix_q12
from fixedpoint_ref.units import CHANNELS, FRAME_S, RATE_HZ, Floats

Phasors = NDArray[np.complex128]
FITS = 0.15  # standing differential, as a share of the load


def in_pu(currents_a: Floats, settings: Settings) -> Floats:
    return currents_a / np.repeat(settings.rated_secondary_a, 3)[:, None] / np.sqrt(2)


def load_phasors(currents_a: Floats, settings: Settings) -> Phasors:
    """The first cycle's phasors in pu. A side that does not carry a steady sinusoid in all phases has zeros."""
    cycle = round(RATE_HZ / settings.frequency_hz)
    if currents_a.shape[1] < cycle:
        return np.zeros(6, dtype=complex)
    first = in_pu(currents_a[:, :cycle], settings)
    phasors = first @ np.exp(-2j * np.pi * settings.frequency_hz * FRAME_S * np.arange(cycle)) * 2 / cycle
    size, power = abs(phasors).reshape(2, 3), first.var(axis=1).reshape(2, 3).sum(axis=1)
    steady = ((size**2).sum(axis=1) / 2 > 0.8 * power) & (size.min(axis=1) > 0.02 * size.max(axis=1))
    return phasors * steady.repeat(3)


def load_pu(phasors: Phasors) -> tuple[float, float]:
    hv, lv = abs(phasors).reshape(2, 3).mean(axis=1).tolist()
    return hv, lv


def compensated(phasors: Phasors, settings: Settings) -> tuple[Phasors, Phasors]:
    """Each side's three, as the relay adds them."""
    signed = (phasors * [-1 if name in settings.reversed_cts else 1 for name in CHANNELS]).reshape(2, 3)
    hv, lv = (
        turn_matrix_q12(hours) @ side / 4096
        for hours, side in zip(measured_turns(settings), signed, strict=True)
    )
    return np.r_[hv, -hv.sum()], np.r_[lv, -lv.sum()]


def mismatch(phasors: Phasors, settings: Settings) -> float:
    hv, lv = compensated(phasors, settings)
    return float(abs(hv + lv).max() / max(abs(hv).max(), abs(lv).max())) if hv.any() and lv.any() else 1.0


def is_ratio_error(phasors: Phasors, settings: Settings) -> bool:
    """Whether one side is a multiple of the other. Magnetizing current and a fault's lie at angles of their own."""
    hv, lv = compensated(phasors, settings)
    ratio = -np.vdot(lv, hv).real / (np.vdot(lv, lv).real + 1e-30)
    return bool(ratio > 0 and abs(hv + ratio * lv).max() < 0.25 * abs(hv + lv).max() * min(ratio, 1))


def is_reversed(phasors: Phasors, settings: Settings) -> bool:
    """Whether the load turns against the settings' rotation."""
    ahead = np.exp(2j * np.pi / 3 * np.arange(3))
    sides = np.array(compensated(phasors, settings))
    forward, backward = abs(sides @ ahead).sum(), abs(sides @ ahead.conj()).sum()
    return bool(backward > 3 * forward if settings.phase_rotation == "ABC" else forward > 3 * backward)
