"""Check the settings' line frequency against the file's header and against its currents."""

import numpy as np

from fixedpoint_ref.units import RATE_HZ, Floats
from rocopa.errors import InputError, warn

from .model import Recording

_EXCERPT_FRAMES = 1 << 15
_LINE_BAND_HZ = (35, 75)


def check_frequency(recording: Recording, currents: Floats, set_hz: float) -> None:
    excerpt = _strongest_part(currents)
    measured_hz, stated_hz = _fifty_or_sixty(excerpt), recording.frequency_hz
    way_out = f"but the settings have frequency_hz = {set_hz:g}"
    if measured_hz and measured_hz != set_hz:
        raise InputError(
            f"{recording.path} holds {measured_hz} Hz currents, {way_out}. Correct the line frequency in the "
            "settings, or the file's sampling rate with --rate."
        )
    if stated_hz and abs(stated_hz - set_hz) > 5:
        conflict = f"{recording.path} states a line frequency of {stated_hz:g} Hz, {way_out}"
        if not measured_hz:
            raise InputError(f"{conflict}. Correct whichever is wrong.")
        warn(f"{conflict}. The currents agree with the settings.")
    elif not measured_hz and (tone_hz := _foreign_tone_hz(excerpt)):
        warn(
            f"{recording.path} alternates at about {tone_hz:.0f} Hz, {way_out}. Check --rate and --time-unit."
        )


def _strongest_part(currents: Floats) -> Floats:
    peak = int(np.argmax(np.abs(currents[np.argmax(np.ptp(currents, axis=1))])))
    start = max(min(peak - _EXCERPT_FRAMES // 2, currents.shape[1] - _EXCERPT_FRAMES), 0)
    return currents[:, start : start + _EXCERPT_FRAMES]


def _fifty_or_sixty(currents: Floats) -> int | None:
    """The frequency at which the waves plainly repeat. Unlike a spectrum, this needs only a few cycles."""
    lag_50, lag_60 = round(RATE_HZ / 50), round(RATE_HZ / 60)
    if currents.shape[1] < 2 * lag_50:
        return None
    at_50, at_60 = (
        np.abs(currents[:, lag_50:] - currents[:, lag_50 - lag : -lag]).mean() for lag in (lag_50, lag_60)
    )
    half_cycle = np.abs(currents[:, lag_60 // 2 :] - currents[:, : -(lag_60 // 2)]).mean()
    if min(at_50, at_60) >= min(0.4 * max(at_50, at_60), 0.3 * half_cycle):
        return None
    return 50 if at_50 < at_60 else 60


def _foreign_tone_hz(currents: Floats) -> float | None:
    frames = currents.shape[1]
    if frames < 0.1 * RATE_HZ:
        return None
    centred = currents - currents.mean(axis=1, keepdims=True)
    power = (np.abs(np.fft.rfft(centred * np.hanning(frames))) ** 2).sum(axis=0)
    hertz = np.fft.rfftfreq(frames, 1 / RATE_HZ)
    peak = int(np.argmax(power))
    in_band = power[(hertz > _LINE_BAND_HZ[0]) & (hertz < _LINE_BAND_HZ[1])].sum()
    if peak > 2 and power[peak - 2 : peak + 3].sum() > 0.5 * power.sum() and in_band < 0.02 * power.sum():
        return float(hertz[peak])
    return None
