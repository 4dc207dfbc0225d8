"""High set: more operate current than any inrush of this plant can draw."""

from ..view import View
from .criteria import Criteria

INSTANT_FRAMES = 4


def high_set(view: View) -> Criteria:
    return Criteria(
        view["operate_peak"], view.parameters.high_set_level, view.blocks("high_set"), INSTANT_FRAMES
    )
