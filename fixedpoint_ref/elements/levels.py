"""The levels that several elements share, in and out of secure mode."""

from functools import cached_property

import numpy as np

from ..parameters import Parameters
from ..series import peak_hold, within
from ..units import (
    CURRENT_PU,
    GUARDS,
    HV_INPUTS,
    LV_INPUTS,
    ONE_SIDED,
    RESTING,
    SATURATED,
    SECURE,
    WIDE,
    Flags,
    Ints,
)

_SECURE_SLOPE_EIGHTHS = 11
SECURE_SLOPE = _SECURE_SLOPE_EIGHTHS / 8  # times the setting
_LULL_ENVELOPE_EIGHTHS, _LULL_SECOND_EIGHTHS = 9, 2  # of the fundamental: at most, and at least


class Levels:
    """Each is on the envelope's scale, but for the pulse."""

    def __init__(self, signals: dict[str, Ints], parameters: Parameters) -> None:
        self._signals = signals
        self._parameters = parameters
        self.secure: Flags = signals["mode"] & SECURE > 0

    @cached_property
    def one_sided(self) -> Flags:
        return self._signals["backup"] & ONE_SIDED > 0

    @cached_property
    def saturated(self) -> Flags:
        return self._signals["backup"] & SATURATED > 0

    @cached_property
    def after_wide(self) -> Flags:
        return self._signals["backup"] & WIDE > 0

    @cached_property
    def resting(self) -> Flags:
        return self._signals["backup"] & RESTING > 0

    @cached_property
    def false_plateau(self) -> Flags:
        """After a wide inrush, a level envelope may be load that leaks through a CT, or part of a pulse."""
        live, fundamental = self._signals["live"], self._signals["fundamental"]
        loaded = (live & HV_INPUTS > 0) & (live & LV_INPUTS > 0)
        in_pulse = self._signals["envelope"].max(axis=1) > _LULL_ENVELOPE_EIGHTHS * fundamental // 8
        no_lull = self._signals["second"] <= _LULL_SECOND_EIGHTHS * fundamental // 8
        return (self.saturated & loaded) | (self.after_wide & (in_pulse | no_lull))

    def leaking_load(self, slopes: int) -> Ints:
        """That many slopes of the through current."""
        return slopes * self._signals["through"] * self._parameters.slope_q10 // 16

    @cached_property
    def slope(self) -> Ints:
        eighths = np.where(self.secure, _SECURE_SLOPE_EIGHTHS, 8)
        return self._signals["restraint"] * self._parameters.slope_q10 * eighths // (16 * 8)

    @cached_property
    def leak(self) -> Ints:
        """The load that may leak in through a CT that an inrush has saturated."""
        return np.where(self.secure, 0, self.leaking_load(2))

    @cached_property
    def pulse_q4(self) -> Ints:
        """The recent peak of operate current."""
        return peak_hold(16 * self._signals["operate_peak"], 2048)

    @cached_property
    def falling(self) -> Flags:
        """Where the operate current dies away faster than a sinusoid does near its peak, as a surge does."""
        peak = self._signals["operate_peak"]
        return (peak < peak_hold(peak, 32)) & bool(self._parameters.guards & GUARDS["surge"])

    @property
    def instant_frames(self) -> int:
        return 4 if self._parameters.guards & GUARDS["surge"] else 3

    @cached_property
    def swamped(self) -> Ints:
        """On the current's scale, what CTs and inputs may get wrong after a through current far beyond 9 pu."""
        return (
            4
            * (self._signals["through_peak"] - 9 * CURRENT_PU)
            * bool(self._parameters.guards & GUARDS["swamped"])
        )

    def guarded(self, name: str) -> Flags:
        return self._signals["backup"] & GUARDS[name] > 0

    def swung_both_ways(self, smooth: Ints, level: Ints) -> Flags:
        """For each phase, whether its smoothed current has passed both `level` and minus that within the swing time."""
        frames = self._parameters.swing_frames
        return within(smooth > level[:, None], frames) & within(smooth < -level[:, None], frames)
