"""What the phasors say of the operate current, once a slot. Currents are on the envelope's scale."""

import numpy as np

from ..parameters import Parameters
from ..series import lasted, within
from ..slots import SLOTS, Slots
from ..units import CURRENT_PU, GUARDS, PHASOR_PU, SECURE, Flags, Ints

_NOISE = round(0.012 * PHASOR_PU)
_HV, _LV = 0b000111, 0b111000
_THROUGH_OFFSET = round(0.15 * PHASOR_PU)
_MOST_LOAD = 3 * PHASOR_PU
_HEAVY = int(2.5 * PHASOR_PU)
_LIGHT_LOAD = 64 * round(0.1 * CURRENT_PU)
_OFFSET_SLOTS = 20
_LEAK_SLOTS = 100 * SLOTS
_MOST_LEAK = PHASOR_PU
_INRUSH_SLOTS = 22
_WIDE_INRUSH = 4 * PHASOR_PU
_YOUNG_SLOTS = 3 * SLOTS
_MOST_OVERFLUX = 5 * PHASOR_PU


class Shapes:
    def __init__(self, signals: dict[str, Ints], parameters: Parameters, slots: Slots) -> None:
        def seen(name: str) -> Ints:
            return slots.at_verdicts(signals[name])

        self.fundamental, self.fifth, self.offset = seen("fundamental"), seen("fifth"), seen("offset")
        self.negative, self.negative_sides = seen("negative"), seen("negative_sides")
        self.restraint = 64 * seen("restraint")
        self.slope = seen("restraint") * parameters.slope_q10 // 16
        self.secure: Flags = seen("mode") & SECURE > 0
        self.through_peak = 64 * seen("through_peak")
        self.after_heavy_current = self.secure & (self.through_peak >= _HEAVY)

        self.lopsided = seen("second") >= self.fundamental // 8 + _NOISE
        self.unbalanced = (self.negative > seen("positive") // 4) & (
            (seen("positive") > self.negative // 4) | (self.restraint > 2 * self.negative_sides)
        )
        self.flat_topped = seen("crest") < self.fundamental + 3 * self.fundamental // 32
        most_fifth = self.fundamental * (4 + 3 * self.unbalanced) // 32 + _NOISE
        self.peaked = ~self.flat_topped & (self.fifth >= most_fifth)

        live = seen("live")
        self.unloaded: Flags = (live & _HV == 0) | (live & _LV == 0)
        self.unloaded |= (live != _HV + _LV) & (self.through_peak < _LIGHT_LOAD)
        self.input_dead: Flags = (live != _HV + _LV) & ~self.unloaded

        passing = seen("through_offset") > np.maximum(_THROUGH_OFFSET, 3 * self.offset // 2)
        saturating = within(lasted(passing & (self.through_peak < _MOST_LOAD), _OFFSET_SLOTS), _LEAK_SLOTS)
        below_load = self.fundamental < np.minimum(self.restraint, _MOST_LEAK)
        self.leaking: Flags = saturating & below_load & bool(parameters.guards & GUARDS["leak"])
        inrush = (self.fundamental > PHASOR_PU) & (self.lopsided | (self.offset > self.fundamental // 2))
        self.long_inrush: Flags = lasted(inrush, _INRUSH_SLOTS) & bool(parameters.guards & GUARDS["inrush"])
        wide = (self.fundamental > _WIDE_INRUSH) & (self.offset > self.fundamental - self.fundamental // 4)
        young = np.arange(inrush.shape[-1]) < _YOUNG_SLOTS - 1
        hidden = (wide & lasted(inrush, _INRUSH_SLOTS - 1)) | (young & self.lopsided)
        self.dwell_hidden: Flags = hidden & bool(parameters.guards & GUARDS["inrush"])
        overfluxed = self.peaked & ~self.unbalanced & (self.fundamental < _MOST_OVERFLUX)
        self.overfluxed: Flags = overfluxed & bool(parameters.guards & GUARDS["overflux"])
