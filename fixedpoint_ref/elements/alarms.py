"""What has stood for seconds without tripping."""

import numpy as np

from ..parameters import Parameters
from ..series import lasted
from ..units import Flags
from .shapes import Shapes


def overflux_alarm(shapes: Shapes, parameters: Parameters) -> Flags:
    fifth = shapes.fifth > np.maximum(parameters.overflux_alarm_level, shapes.fundamental // 8)
    return lasted(fifth & ~shapes.lopsided, parameters.alarm_slots)


def differential_alarm(shapes: Shapes, parameters: Parameters) -> Flags:
    above = shapes.fundamental > np.maximum(parameters.differential_alarm_level, 3 * shapes.slope // 4)
    return lasted(above & ~shapes.lopsided & ~shapes.peaked, parameters.alarm_slots)
