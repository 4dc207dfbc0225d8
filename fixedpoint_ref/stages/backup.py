"""The elements and alarms that judge the phasors."""

from ..elements.alarms import differential_alarm, overflux_alarm
from ..elements.negative_sequence import negative_sequence
from ..elements.recurring import recurring
from ..elements.restrained import restrained
from ..parameters import Parameters
from ..units import ALARMS, ELEMENTS, Ints
from ..view import SlotView

SLOT_ELEMENTS = (
    restrained,
    negative_sequence,
    recurring,
)


def backup(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    view = SlotView(signals, parameters)
    alarms = ALARMS["standing_differential"] * differential_alarm(view) + ALARMS["overflux"] * overflux_alarm(
        view
    )
    bits = alarms + sum(ELEMENTS[element.__name__] * element(view).met() for element in SLOT_ELEMENTS)
    return {"backup": view.slots.from_verdicts(bits), "alarms": view.slots.from_verdicts(alarms)}
