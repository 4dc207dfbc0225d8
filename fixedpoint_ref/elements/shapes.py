"""What the phasors say of the operate current, once a slot. Currents are on the envelope's scale."""

import numpy as np

from ..parameters import Parameters
from ..series import age, lasted, within
from ..slots import SLOTS, Slots
from ..units import CURRENT_PU, FAST_WINDOW, GUARDS, HV_INPUTS, LV_INPUTS, PHASOR_PU, SECURE, Flags, Ints

_NOISE = round(0.012 * PHASOR_PU)
_THROUGH_OFFSET = round(0.15 * PHASOR_PU)
_MOST_LOAD = 3 * PHASOR_PU
HEAVY = int(2.5 * PHASOR_PU)
_LIGHT_LOAD = 64 * round(0.1 * CURRENT_PU)
_OFFSET_SLOTS = 20
_LEAK_SLOTS = 100 * SLOTS
_MOST_LEAK = PHASOR_PU
_INRUSH_SLOTS = 18
_ONE_SIDED = 2 * PHASOR_PU
_WIDE_SLOTS = 12
_SLOW_WIDE_SLOTS = 2 * SLOTS
_SATURATED_SLOTS = 12 * SLOTS
_TAIL_SLOTS = 100 * SLOTS
_FAILED_CT_SLOTS = 6 * SLOTS
_RECOVERY_SLOTS = 50 * SLOTS
_YOUNG_SLOTS = 3 * SLOTS
_MOST_OVERFLUX = 5 * PHASOR_PU


def _latched(begins: Flags, goes_on: Flags, slots: int) -> Flags:
    """From where it last began, for as long as it goes on, but for that many slots at most."""
    return age(begins) < np.minimum(age(~(begins | goes_on)), slots)


class Shapes:
    def __init__(self, signals: dict[str, Ints], parameters: Parameters, slots: Slots) -> None:
        def seen(name: str) -> Ints:
            return slots.at_verdicts(signals[name])

        self.fundamental, self.second, self.fifth = seen("fundamental"), seen("second"), seen("fifth")
        self.offset = seen("offset")
        self.negative, self.negative_sides = seen("negative"), seen("negative_sides")
        self.positive, self.change = seen("positive"), 64 * seen("delta_operate")
        self.restraint = 64 * seen("restraint")
        self.slope = seen("restraint") * parameters.slope_q10 // 16
        self.secure: Flags = seen("mode") & SECURE > 0
        self.through_peak = 64 * seen("through_peak")
        self.after_heavy_current = self.secure & (self.through_peak >= HEAVY)
        self._from_quiet_service = within(seen("mode") & FAST_WINDOW > 0, SLOTS)
        self.still_passing = within(64 * seen("through") >= HEAVY, SLOTS)

        self.lopsided = self.second >= self.fundamental // 8 + _NOISE
        self.floating_star = bool(parameters.guards & GUARDS["floating_star"])
        eighths = 3 if self.floating_star else 2
        self.unbalanced = (self.negative > eighths * self.positive // 8) & (
            (self.positive > eighths * self.negative // 8) | (self.restraint > 2 * self.negative_sides)
        )
        self.flat_topped = seen("crest") < self.fundamental + 3 * self.fundamental // 32
        most_crest = self.fundamental * (5 + 2 * self.unbalanced) // 4 + self.offset // 2
        self.peaked = ~self.flat_topped & (self.fifth >= self.fundamental // 4 + _NOISE)
        self.peaked |= seen("crest") >= most_crest
        self.single_phase = self.negative > self.fundamental // 2

        live = seen("live")
        self.unloaded: Flags = (live & HV_INPUTS == 0) | (live & LV_INPUTS == 0)
        self.unloaded |= (live != HV_INPUTS + LV_INPUTS) & (self.through_peak < _LIGHT_LOAD)
        self.input_dead: Flags = (live != HV_INPUTS + LV_INPUTS) & ~self.unloaded

        passing = seen("through_offset") > np.maximum(_THROUGH_OFFSET, 3 * self.offset // 2)
        saturating = within(lasted(passing & (self.through_peak < _MOST_LOAD), _OFFSET_SLOTS), _LEAK_SLOTS)
        below_load = self.fundamental < np.minimum(self.restraint, _MOST_LEAK)
        self.leaking: Flags = saturating & below_load & bool(parameters.guards & GUARDS["leak"])
        guarded = bool(parameters.guards & GUARDS["inrush"])
        least = np.where(self.after_heavy_current, np.minimum(self.slope // 2, PHASOR_PU), PHASOR_PU)
        inrush = (self.fundamental > least) & (self.lopsided | (self.offset > self.fundamental // 2))
        self.long_inrush: Flags = lasted(inrush, _INRUSH_SLOTS) & guarded
        self.leaking |= self._failed_ct_leaks()
        self.one_sided: Flags = (self.offset > np.maximum(_ONE_SIDED, 23 * self.fundamental // 32)) & guarded
        self.saturated, self.after_wide = (
            flags & guarded for flags in self._wide_inrush(inrush, parameters.wide_offset)
        )
        overfluxed = ~self.flat_topped & (self.fifth >= self.fundamental // 8 + _NOISE)
        overfluxed &= ~self.unbalanced & (self.fundamental < _MOST_OVERFLUX)
        self.overfluxed: Flags = overfluxed & bool(parameters.guards & GUARDS["overflux"])

    def _failed_ct_leaks(self) -> Flags:
        """A CT that an external fault has saturated keeps its flux, and loses some of the load that follows."""
        fails = self.long_inrush & self.after_heavy_current
        failing = within(fails, _FAILED_CT_SLOTS) & self.after_heavy_current
        recovering = within(fails, _RECOVERY_SLOTS)
        return self.fundamental < np.where(failing, self.restraint // 2, recovering * self.restraint // 4)

    def _wide_inrush(self, inrush: Flags, level: int) -> tuple[Flags, Flags]:
        """Whether a wide inrush may have just saturated a CT, and whether its tail may be left."""
        size, lower = self.fundamental, 5 * level // 8
        several_limbs = (self.negative < 3 * self.positive // 4) | (self.positive < 3 * self.negative // 4)
        # Only a fault's offset passes its fundamental.
        shaped = several_limbs & (self.offset > 11 * size // 16) & (self.offset < 17 * size // 16)
        shaped &= ~(self.after_heavy_current | self._from_quiet_service)
        fast = shaped & lasted(inrush, _WIDE_SLOTS) & (self.offset > np.where(self.unloaded, level, lower))
        # One that stands when the relay starts may have lost its offset already.
        young = (np.arange(inrush.shape[-1]) < _YOUNG_SLOTS - 1) & self.lopsided & several_limbs
        slow = young | (shaped & (self.offset > np.maximum(lower, 3 * size // 4)))
        slow &= lasted(inrush, _SLOW_WIDE_SLOTS)
        uneven = (self.second > size // 16) | (self.offset > size // 2)
        return (
            _latched(fast, uneven, _SATURATED_SLOTS) | young,
            _latched(fast | slow, uneven, _TAIL_SLOTS) | young,
        )
