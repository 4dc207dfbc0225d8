"""The currents of a file that the relay does not get. If they enter the zone, they look like a fault."""

import contextlib
import re

import numpy as np

from fixedpoint_ref.settings import Settings
from rocopa.errors import InputError

from .currents import secondary_gain
from .model import Channel, ReadOptions, Recording
from .naming import DIFFERENTIAL, is_voltage, read_label
from .selection import Inputs, is_flag
from .sides import PhaseSet, phase_sets
from .units import amperes_per, is_blank, is_relative

_IDLE_PU = 0.02
_WAVE_SHARE = 0.4  # of a channel's swing; noise has less at line frequency
_POINTS = 16  # in a cycle


def left_out(recording: Recording, inputs: Inputs) -> list[PhaseSet]:
    """The sets that the names show, then whatever else may be a current, three at a time."""
    used = [channel for terms in inputs for channel in terms]
    units = {channel.unit for channel in used}
    rest = [c for c in recording.channels if c not in used and _may_be_current(c, units)]
    sets = phase_sets(rest)
    loose = [channel for channel in rest if not any(channel in each.channels for each in sets)]
    # A neutral comes alone, so IN1, IN2 and IN3 may be inputs.
    stems = [re.sub(r"\d", "", channel.name) for channel in loose]
    loose = [
        c for c, stem in zip(loose, stems, strict=True) if not read_label(c).derived or stems.count(stem) > 2
    ]
    return sets + [
        PhaseSet(tuple(loose[at : at + 3]), read_label(loose[at])) for at in range(0, len(loose), 3)
    ]


def _may_be_current(channel: Channel, used_units: set[str]) -> bool:
    if DIFFERENTIAL.search(channel.name.lower()):
        return False
    unclear = is_blank(channel.unit) or is_relative(channel.unit) or channel.unit in used_units
    return bool(amperes_per(channel.unit)) or (
        unclear and not is_voltage(channel.name) and not is_flag(channel)
    )


def carries_current(
    extra: PhaseSet, recording: Recording, inputs: Inputs, settings: Settings, options: ReadOptions
) -> bool:
    """In any cycle of the record, on the scale of either side."""
    used_units = {channel.unit for terms in inputs for channel in terms}
    for channel in extra.channels:
        peak, swing = _largest_wave(channel, recording, settings.frequency_hz)
        least = _WAVE_SHARE * swing
        if amperes_per(channel.unit) or channel.unit in used_units:
            with contextlib.suppress(InputError):  # its unit may need a --scale
                least = min(
                    _IDLE_PU
                    * np.sqrt(2)
                    * rated_a
                    / abs(secondary_gain(channel, 3 * side, settings, options))
                    for side, rated_a in enumerate(settings.rated_secondary_a)
                )
        if peak > least:
            return True
    return False


def _largest_wave(channel: Channel, recording: Recording, hertz: float) -> tuple[float, float]:
    """The peak of the fundamental in its largest cycle, and half the channel's range. An offset is no current."""
    present = np.isfinite(channel.values)
    cycles = np.minimum(recording.time_s[present] * hertz, 1e5)
    if len(cycles) < 2:
        return 0, 0
    grid = np.arange(max(int(cycles[-1] * _POINTS) + 1, _POINTS)) / _POINTS
    values = np.interp(grid, cycles, np.clip(channel.values[present], -1e30, 1e30))
    phasors = np.convolve(
        (values - values[0]) * np.exp(2j * np.pi * grid), np.full(_POINTS, 2 / _POINTS), "valid"
    )
    return float(abs(phasors).max()), float(np.ptp(values)) / 2
