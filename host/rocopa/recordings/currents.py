"""From a recording to what the relay measures: six CT secondary currents at its frame rate."""

import numpy as np

from fixedpoint_ref.settings import CtRatio, Settings
from fixedpoint_ref.units import Floats
from rocopa.errors import InputError, warn

from .frequency import check_frequency
from .gaps import check_missing, usable_samples
from .model import Channel, ReadOptions, Recording
from .resample import frame_count, resample
from .selection import choose_channels
from .units import amperes_per, is_blank, volts_per

_MAX_SKEW_S = 0.005
_MAX_AMPERES = 1e12
_IMPLAUSIBLE_FULL_SCALES = 5


def relay_currents(recording: Recording, settings: Settings, options: ReadOptions | None = None) -> Floats:
    """Secondary amperes, shape (6, frames), HV A, B, C then LV A, B, C, from the file's first sample."""
    options = options or ReadOptions()
    name = str(recording.path)
    chosen = choose_channels(recording, options)
    gains = _gains(chosen, settings, options, name)
    keep = usable_samples(recording.time_s, 1 / settings.frequency_hz, name)
    time_s = recording.time_s[keep]
    currents = np.zeros((6, frame_count(time_s[-1])))
    for row, channel, gain in zip(currents, chosen, gains, strict=True):
        if channel is None:
            continue
        what, values = f"{name}: channel {channel.name!r}", channel.values[keep]
        present = np.isfinite(values)
        if not present.all():
            check_missing(time_s, present, what)
        if float(np.abs(values[present]).max()) * abs(gain) > _MAX_AMPERES:
            raise InputError(f"{what} holds impossibly large values. Check its multiplier and --scale.")
        if abs(channel.skew_s) > _MAX_SKEW_S:
            raise InputError(
                f"{what} has an impossible skew of {channel.skew_s:g} s. Correct the configuration."
            )
        row[:] = resample(time_s[present] + channel.skew_s, values[present] * gain, len(row))
    check_frequency(recording, currents, settings.frequency_hz)
    if options.primary is None:
        _warn_if_primary(currents, chosen, settings, name)
    return currents


def _gains(chosen: list[Channel | None], settings: Settings, options: ReadOptions, name: str) -> list[float]:
    """Secondary amperes for each unit of each channel."""
    gains, notes = [], {}
    for at, channel in enumerate(chosen):
        if channel is None:
            gains.append(0.0)
            continue
        scale = options.scale[at * len(options.scale) // 6] if options.scale else None
        gain = _amperes(channel, scale, name)
        if scale and amperes_per(channel.unit):
            notes["scale"] = (
                f"{name}: --scale is not applied to channels in amperes, such as {channel.name!r}."
            )
        # The flag of a voltage channel speaks of a VT, not of the CT.
        stated = channel.primary and not volts_per(channel.unit)
        if stated if options.primary is None else options.primary:
            side, ct = ("hv", settings.hv_ct) if at < 3 else ("lv", settings.lv_ct)
            gain /= ct.turns
            if _other_ratio(channel, ct):
                notes[side] = (
                    f"{name} gives {channel.name!r} a CT ratio of {channel.ct_turns:g}, but "
                    f"ct.{side} = {ct} is {ct.turns:g}. Its primary values are divided by the setting."
                )
        gains.append(gain)
    for note in notes.values():
        warn(note)
    return gains


def _amperes(channel: Channel, scale: float | None, name: str) -> float:
    if amperes := amperes_per(channel.unit):
        return amperes
    if scale:
        return scale * (volts_per(channel.unit) or 1.0)
    if is_blank(channel.unit):
        return 1.0
    per = "volt" if volts_per(channel.unit) else channel.unit
    raise InputError(
        f"{name}: channel {channel.name!r} is in {channel.unit}, not amperes. Choose currents with "
        f"--channels, or give the secondary amperes per {per} with --scale."
    )


def _other_ratio(channel: Channel, ct: CtRatio) -> bool:
    turns = channel.ct_turns
    return turns is not None and turns != 1 and abs(turns / ct.turns - 1) > 0.01


def _warn_if_primary(currents: Floats, chosen: list[Channel | None], settings: Settings, name: str) -> None:
    peaks_a = np.abs(currents).max(axis=1)
    for at, channel in enumerate(chosen):
        full_scale_a = settings.full_scale_a[at // 3]
        if channel and not channel.primary and peaks_a[at] > _IMPLAUSIBLE_FULL_SCALES * full_scale_a:
            warn(
                f"{name}: channel {channel.name!r} reaches {peaks_a[at]:.4g} A, far beyond the input's "
                f"{full_scale_a:.4g} A. If the file holds primary amperes, give --primary."
            )
            return
