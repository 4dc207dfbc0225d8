"""What has stood for seconds without tripping."""

import numpy as np

from ..series import lasted
from ..units import Flags
from ..view import SlotView


def overflux_alarm(view: SlotView) -> Flags:
    fifth = view["fifth"] > np.maximum(view.parameters.overflux_alarm_level, view["fundamental"] // 8)
    return lasted(fifth & ~view.holds("inrush"), view.parameters.alarm_slots)


def differential_alarm(view: SlotView) -> Flags:
    above = view["fundamental"] > np.maximum(view.parameters.differential_alarm_level, 3 * view.slope // 4)
    return lasted(above & ~view.holds("inrush", "peaked"), view.parameters.alarm_slots)
