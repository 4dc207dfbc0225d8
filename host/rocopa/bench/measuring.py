"""Tests of the inputs: wiring, polarity and metering."""

from collections.abc import Iterator

import numpy as np

from fixedpoint_ref.units import CHANNELS
from rocopa.bench.rig import Check, Rig, within
from rocopa.emulation import analog

_GAIN_TOLERANCE = 0.03
_LEVELS_PU = (1.0, 6.0)
_MOST_OFFSET_PU = 0.05
_MOST_ANGLE_DEG = 3


def _peak_a(rig: Rig, channel: int) -> float:
    return float(np.sqrt(2) * rig.settings.rated_secondary_a[channel // 3])


def _expected_a(rig: Rig, sides_pu: tuple[float, float]) -> list[float]:
    return rig.amperes(rig.hookup.volts(np.array(sides_pu)[:, None]))[:, 0].tolist()


def _wiring_fault(
    rig: Rig, channel: int, expected_a: float, read_a: float, generator_channel: int
) -> str | None:
    name = rig.hookup.input_name(channel)
    if not expected_a:
        return (
            f"{name} follows CH{generator_channel} and should not"
            if abs(read_a) > 0.2 * _peak_a(rig, channel)
            else None
        )
    share = read_a / expected_a
    if share < -0.3:
        return f"{name} has reversed polarity: swap its CT's leads, or list it in ct.reversed"
    if share < 0.3:
        return f"{name} does not see CH{generator_channel}: check that cable"
    return (
        None
        if 0.7 < share < 1.4
        else f"{name} reads {share:.2f} of CH{generator_channel}: check its load and any halving resistor"
    )


def wiring(rig: Rig) -> Iterator[Check]:
    """A DC level on each generator channel in turn shows which inputs it reaches, and in which direction."""
    resting_a = rig.meter().offset
    stored = rig.relay.read_settings().reversed_cts
    # The relay turns round the CTs that its own settings call reversed.
    flips = np.array(
        [-1 if (name in stored) != (name in rig.settings.reversed_cts) else 1 for name in CHANNELS]
    )
    wired = [channel for channel in rig.settings.front_end.channels() if channel >= 0]
    for number in range(len(rig.hookup.feeds)):
        sides_pu = (0.0, 0.7) if number else (0.7, 0.0)
        read_a, expected_a = (rig.meter(sides_pu).offset - resting_a) * flips, _expected_a(rig, sides_pu)
        faults = [
            fault for c in wired if (fault := _wiring_fault(rig, c, expected_a[c], read_a[c], number + 1))
        ]
        case = f"phase {rig.hookup.phase}, CH{number + 1}"
        yield Check(
            "wiring",
            case,
            "as printed",
            "wrong" if faults else "as printed",
            not faults,
            message="; ".join(faults),
        )


def metering(rig: Rig) -> Iterator[Check]:
    hookup, hertz = rig.hookup, rig.settings.frequency_hz
    resting = rig.meter()
    most_noise_pu = rig.settings.protection.pickup_pu / 5
    for channel in (feed.main_channel for feed in hookup.feeds):
        name, peak_a = hookup.input_name(channel), _peak_a(rig, channel)
        limits = (-_MOST_OFFSET_PU, _MOST_OFFSET_PU)
        yield within(
            "offset",
            name,
            0,
            resting.offset[channel] / peak_a,
            limits,
            "pu",
            f'{name} rests away from {analog.MIDDLE_V:g} V: check the bias, then run "rocopa calibrate"',
        )
        noise_pu = np.hypot(resting.noise[channel], abs(resting.phasor[channel])) / peak_a
        yield within(
            "noise",
            name,
            0,
            noise_pu,
            (0, most_noise_pu),
            "pu rms",
            f"{name} is too noisy for the pickup: check its grounding",
        )

    for level_pu in _LEVELS_PU:
        level_pu = min(level_pu, rig.most_pu)
        fit, peaks_a = rig.meter((level_pu, -level_pu), hertz), _expected_a(rig, (level_pu, -level_pu))
        for channel in (feed.main_channel for feed in hookup.feeds):
            name, applied_a, read_a = (
                hookup.input_name(channel),
                abs(peaks_a[channel]) / np.sqrt(2),
                abs(fit.phasor[channel]),
            )
            limits = (applied_a * (1 - _GAIN_TOLERANCE), applied_a * (1 + _GAIN_TOLERANCE))
            cause = f"{name} has a gain error of {read_a / applied_a - 1:+.1%}: "
            cause += 'check its burden against front_end, then run "rocopa calibrate --amps"'
            yield within("metering", f"{name} at {applied_a:.3g} A", applied_a, read_a, limits, "A", cause)
    if hookup.lv:
        hv, lv = hookup.hv.main_channel, hookup.lv.main_channel
        degrees = np.degrees(np.angle(fit.phasor[lv] * np.sign(peaks_a[lv] * peaks_a[hv])))
        cause = "the two sides are out of step: check that both generator channels start together"
        yield within(
            "metering",
            f"phase {hookup.phase}, angle between the sides",
            0,
            degrees,
            (-_MOST_ANGLE_DEG, _MOST_ANGLE_DEG),
            "deg",
            cause,
        )
