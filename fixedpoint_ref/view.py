"""The signals as a condition or an element sees them: at every frame, or each time that the phasors are new."""

from functools import cached_property
from typing import Any

import numpy as np

from .effects import BLOCKS, CT_ERROR, condition_bits, conditions_that
from .parameters import Parameters
from .series import peak_hold, within
from .slots import Slots
from .units import Flags, Ints


class View:
    """`view["restraint"]` is a signal. Levels are on the envelope's scale."""

    def __init__(self, signals: dict[str, Ints], parameters: Parameters) -> None:
        self.signals = signals
        self.parameters = parameters

    def __getitem__(self, name: str) -> Ints:
        return self.signals[name]

    def holds(self, *conditions: str) -> Flags:
        return self["conditions"] & condition_bits(list(conditions)) > 0

    def under(self, effect: str, element: str) -> Flags:
        """Where the table has that effect on the element."""
        return self.holds(*conditions_that(effect, element))

    def blocks(self, element: str) -> dict[str, Flags]:
        """Where each condition blocks the element."""
        return {name: self.holds(name) for name in conditions_that(BLOCKS, element)}

    def above_ct_error(self, level: Ints | int, element: str) -> Ints:
        return np.maximum(level, self["ct_error"] * self.under(CT_ERROR, element))

    @cached_property
    def slope(self) -> Ints:
        """Its share of the restraint."""
        return self["restraint"] * self.parameters.slope_q10 // 16

    @cached_property
    def pulse_q4(self) -> Ints:
        """The recent peak of operate current."""
        return peak_hold(16 * self["operate_peak"], 2048)

    def swung_both_ways(self, level: Ints) -> Flags:
        """For each phase, whether its smoothed current has passed both `level` and minus that within the swing time."""
        smooth, frames = self["smooth"], self.parameters.swing_frames
        return within(smooth > level[:, None], frames) & within(smooth < -level[:, None], frames)


class SlotView(View):
    """The same, with one value for each slot."""

    def __init__(self, signals: dict[str, Ints], parameters: Parameters) -> None:
        super().__init__(signals, parameters)
        self.slots = Slots(parameters.slot_q8, signals["verdict"].shape[-1])
        self._seen: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Ints:
        if name not in self._seen:
            self._seen[name] = self.slots.at_verdicts(self.signals[name])
        return self._seen[name]
