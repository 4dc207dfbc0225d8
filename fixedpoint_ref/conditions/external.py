"""A fault outside the zone, and how hard it drives the CTs."""

from ..series import lasted, within
from ..units import CURRENT_PU, Flags
from ..view import View
from .waveshape import flat_topped

BEYOND_LOAD = round(2.5 * CURRENT_PU)
SWAMPING = 9 * CURRENT_PU


def external(view: View) -> Flags:
    change, through = view["delta_current"], view["through"]
    passing = (change > view.parameters.external_level) & (4 * view["delta_operate"] < change)
    passing |= (through > BEYOND_LOAD) & (4 * view["operate_peak"] < through)
    return within(lasted(passing, 8), view.parameters.secure_frames)


def heavy(view: View) -> Flags:
    """In an external fault. A saturated CT's error is peaked, unless the inputs clip."""
    clipping = (view["restraint"] > 17 * CURRENT_PU) & (view["through"] > BEYOND_LOAD)
    return (view["through_peak"] > BEYOND_LOAD) & (clipping | ~flat_topped(view))


def swamped(view: View) -> Flags:
    """In an external fault."""
    return view["through_peak"] > SWAMPING
