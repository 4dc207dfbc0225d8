"""Searches for the levels at which the relay trips: pickup, slope and high set."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import FRAME_S, Floats
from rocopa.bench.generators import Skipped
from rocopa.bench.rig import Check, Rig, within
from rocopa.bench.waveforms import Waveform, gate, times

SECURE_FROM_PU = 2.5  # a through current above this holds secure mode
_NOISE_PU = 0.03  # what a Pico's ADC adds to a threshold's uncertainty
_RESTRAINTS_PU = (1.0, 1.7, 2.3, 5.0, 8.0)
_THROUGH_S = 0.3  # its rise is slow enough not to look like an external fault
_OPERATE_S = 0.1


def _limits(expected_pu: float, share: float) -> tuple[float, float]:
    return expected_pu * (1 - share) - _NOISE_PU, expected_pu * (1 + share) + _NOISE_PU


def characteristic_pu(settings: Settings, restraint_pu: Floats, secure: bool) -> Floats:
    """Operate current that trips, against the peak of a single-phase restraint."""
    # Between the peaks of one phase the held restraint fades, and the relay trips at its lowest.
    frames = np.arange(1, round(0.5 / settings.frequency_hz / FRAME_S))
    lowest = np.maximum(
        (255 / 256) ** frames, abs(np.cos(2 * np.pi * settings.frequency_hz * FRAME_S * frames))
    ).min()
    slope = settings.protection.slope_percent / 100 * (11 / 8 if secure else 1)
    return np.maximum(settings.protection.pickup_pu, slope * lowest * restraint_pu)


def operating(rig: Rig, operate_pu: float, restraint_pu: float = 0, hertz: float | None = None) -> Waveform:
    """A sine of operate current, after a through current that makes the largest line current `restraint_pu`."""
    hertz = hertz or rig.settings.frequency_hz
    lead_s = _THROUGH_S if restraint_pu else 0
    time_s = times(lead_s + _OPERATE_S + 0.04)
    sine = np.sin(2 * np.pi * hertz * time_s)
    through = np.zeros_like(sine)
    if restraint_pu and rig.hookup.lv:
        hv_share, lv_share = (
            restraint_pu * abs(rig.hookup.hv.factor),
            restraint_pu * abs(rig.hookup.lv.factor),
        )
        through = min(hv_share - operate_pu, lv_share) * np.minimum(time_s / (0.8 * lead_s), 1)
    operate = operate_pu * np.clip((time_s - lead_s) / 0.02, 0, 1)
    # The operate current ends first, so that it never meets a smaller restraint.
    operate *= np.clip((time_s[-1] - 0.02 - time_s) / 0.005, 0, 1)
    sides = np.array([through + operate, -through]) * sine * gate(time_s, FRAME_S, 0.015)
    return rig.waveform(sides, hertz if restraint_pu < SECURE_FROM_PU else None)


def _cause(setting: str, expected: float, measured: float | None) -> str:
    found = (
        "found no level that divides trip from no trip"
        if measured is None
        else f"trips at {measured / expected:.0%} of it"
    )
    return f'against protection.{setting}, the relay {found}: check "rocopa settings", and the metering'


def pickup(rig: Rig) -> Iterator[Check]:
    expected = rig.settings.protection.pickup_pu
    limits = _limits(expected, 0.05)
    measured = rig.threshold(partial(operating, rig), limits, rig.most_pu)
    cause = _cause("pickup_pu", expected, measured)
    yield within(
        "pickup",
        f"phase {rig.hookup.phase}",
        expected,
        measured,
        limits,
        "pu",
        cause,
        expected / abs(rig.hookup.hv.factor),
    )


def slope(rig: Rig) -> Iterator[Check]:
    if not rig.hookup.lv:
        raise Skipped("it needs inputs on both sides")
    factor = min(abs(feed.factor) for feed in rig.hookup.feeds)
    for restraint_pu in _RESTRAINTS_PU[1::2] if rig.generator.by_hand else _RESTRAINTS_PU:
        expected = float(
            characteristic_pu(rig.settings, np.array(restraint_pu), restraint_pu > SECURE_FROM_PU)
        )
        limits = _limits(expected, 0.1)
        # With a high setting, so much operate current leaves too little through current to test the slope.
        if limits[1] < 0.6 * restraint_pu * factor and restraint_pu * factor < rig.most_pu:
            measured = rig.threshold(
                partial(operating, rig, restraint_pu=restraint_pu), limits, restraint_pu * factor
            )
            cause = _cause("slope_percent and pickup_pu", expected, measured)
            yield within(
                "slope",
                f"restraint {restraint_pu:g} pu",
                expected,
                measured,
                limits,
                "pu",
                cause,
                restraint_pu,
            )
        else:
            yield Check(
                "slope",
                f"restraint {restraint_pu:g} pu",
                round(expected, 3),
                None,
                None,
                "pu",
                message="out of reach with these settings",
            )


def _pulse(rig: Rig, peak_pu: float) -> Waveform:
    """Half a cycle, which only the high set can trip on."""
    half = np.sin(2 * np.pi * rig.settings.frequency_hz * times(0.5 / rig.settings.frequency_hz))
    return rig.waveform(np.outer([peak_pu, 0], np.pad(half, 40)))


def high_set(rig: Rig) -> Iterator[Check]:
    expected, feed = rig.settings.protection.high_set_pu, rig.hookup.hv
    limits, most_pu = _limits(expected, 0.04), rig.reach_pu(feed)
    if limits[1] > most_pu:
        raise Skipped(f"one phase can drive only {most_pu:.1f} pu within the input's range")
    measured = rig.threshold(partial(_pulse, rig), limits, most_pu)
    yield within(
        "high set",
        f"phase {rig.hookup.phase}",
        expected,
        measured,
        limits,
        "pu",
        _cause("high_set_pu", expected, measured),
    )
