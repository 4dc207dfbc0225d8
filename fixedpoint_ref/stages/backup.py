"""The elements, alarms and guards that judge the phasors."""

from ..elements.alarms import differential_alarm, overflux_alarm
from ..elements.limbs import limbs_rest
from ..elements.negative_sequence import negative_sequence
from ..elements.recurring import recurring
from ..elements.restrained import restrained
from ..elements.shapes import Shapes
from ..parameters import Parameters
from ..slots import Slots
from ..units import ALARMS, ELEMENTS, GUARDS, ONE_SIDED, RESTING, SATURATED, WIDE, Ints

_ELEMENTS = (
    restrained,
    negative_sequence,
    recurring,
)


def backup(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    slots = Slots(parameters.slot_q8, signals["mode"].shape[-1])
    shapes = Shapes(signals, parameters, slots)
    bits = GUARDS["leak"] * shapes.leaking + GUARDS["overflux"] * shapes.overfluxed
    bits |= GUARDS["inrush"] * shapes.long_inrush + SATURATED * shapes.saturated
    bits |= ONE_SIDED * shapes.one_sided + WIDE * shapes.after_wide
    bits |= RESTING * (shapes.lopsided & limbs_rest(signals, parameters, slots))
    bits |= ALARMS["standing_differential"] * differential_alarm(shapes, parameters)
    bits |= ALARMS["overflux"] * overflux_alarm(shapes, parameters)
    for element in _ELEMENTS:
        bits |= ELEMENTS[element.__name__] * element(shapes, parameters)
    return {"backup": slots.from_verdicts(bits)}
