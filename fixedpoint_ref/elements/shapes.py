"""What the phasors say of the operate current, once a slot. Currents are on the envelope's scale."""

import numpy as np

from ..parameters import Parameters
from ..series import frames_first, lasted, within
from ..slots import SLOTS, Slots
from ..units import CURRENT_PU, GUARDS, PHASOR_PU, SECURE, Flags, Ints

_NOISE = round(0.012 * PHASOR_PU)
_HV, _LV = 0b000111, 0b111000
_THROUGH_OFFSET = round(0.15 * PHASOR_PU)
_MOST_LOAD = 3 * PHASOR_PU
HEAVY = int(2.5 * PHASOR_PU)
_LIGHT_LOAD = 64 * round(0.1 * CURRENT_PU)
_OFFSET_SLOTS = 20
_LEAK_SLOTS = 100 * SLOTS
_MOST_LEAK = PHASOR_PU
_INRUSH_SLOTS = 22
_ONE_SIDED = 2 * PHASOR_PU
_WIDE_SLOTS = 12
_YOUNG_SLOTS = 3 * SLOTS
_MOST_OVERFLUX = 5 * PHASOR_PU


def _latched(begins: Flags, goes_on: Flags, fundamental: Ints) -> Flags:
    """From where it begins, while it goes on and the fundamental stays within 3/8 to 9/8 of what it then was."""
    sizes, begin, go_on = (frames_first(each) for each in (fundamental, 1 * begins, 1 * goes_on))
    tops = np.zeros((len(sizes) + 1, sizes.shape[1]), dtype=np.int64)
    for slot in range(begin.any(axis=1).argmax(), len(sizes) * begin.any()):
        size, top = sizes[slot], tops[slot]
        within_band = (size > 3 * top // 8) & (size < 9 * top // 8)
        tops[slot + 1] = np.where(begin[slot], np.maximum(top, size), top * go_on[slot] * within_band)
    return tops[1:].T > 0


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
        self.after_heavy_current = self.secure & (self.through_peak >= HEAVY)

        self.lopsided = seen("second") >= self.fundamental // 8 + _NOISE
        self.unbalanced = (self.negative > seen("positive") // 4) & (
            (seen("positive") > self.negative // 4) | (self.restraint > 2 * self.negative_sides)
        )
        self.flat_topped = seen("crest") < self.fundamental + 3 * self.fundamental // 32
        most_crest = self.fundamental * (5 + 2 * self.unbalanced) // 4 + self.offset // 2
        self.peaked = ~self.flat_topped & (self.fifth >= self.fundamental // 4 + _NOISE)
        self.peaked |= seen("crest") >= most_crest
        self.single_phase = self.negative > self.fundamental // 2

        live = seen("live")
        self.unloaded: Flags = (live & _HV == 0) | (live & _LV == 0)
        self.unloaded |= (live != _HV + _LV) & (self.through_peak < _LIGHT_LOAD)
        self.input_dead: Flags = (live != _HV + _LV) & ~self.unloaded

        passing = seen("through_offset") > np.maximum(_THROUGH_OFFSET, 3 * self.offset // 2)
        saturating = within(lasted(passing & (self.through_peak < _MOST_LOAD), _OFFSET_SLOTS), _LEAK_SLOTS)
        below_load = self.fundamental < np.minimum(self.restraint, _MOST_LEAK)
        self.leaking: Flags = saturating & below_load & bool(parameters.guards & GUARDS["leak"])
        guarded = bool(parameters.guards & GUARDS["inrush"])
        offset_by_half = self.offset > self.fundamental // 2
        least = np.where(self.after_heavy_current, np.minimum(self.slope // 2, PHASOR_PU), PHASOR_PU)
        inrush = (self.fundamental > least) & (self.lopsided | offset_by_half)
        self.long_inrush: Flags = lasted(inrush, _INRUSH_SLOTS) & guarded
        self.leaking |= self.long_inrush & self.after_heavy_current & (self.fundamental < self.restraint // 2)
        self.one_sided: Flags = (self.offset > np.maximum(_ONE_SIDED, 23 * self.fundamental // 32)) & guarded
        wide = (self.offset > np.maximum(parameters.wide_offset, 3 * self.fundamental // 4)) & lasted(
            inrush, _WIDE_SLOTS
        )
        uneven = (seen("second") > self.fundamental // 16) & (self.negative > self.fundamental // 8)
        uneven |= offset_by_half
        young = np.arange(inrush.shape[-1]) < _YOUNG_SLOTS - 1
        self.saturated: Flags = (_latched(wide, uneven, self.fundamental) | (young & self.lopsided)) & guarded
        overfluxed = ~self.flat_topped & (self.fifth >= self.fundamental // 8 + _NOISE)
        overfluxed &= ~self.unbalanced & (self.fundamental < _MOST_OVERFLUX)
        self.overfluxed: Flags = overfluxed & bool(parameters.guards & GUARDS["overflux"])
