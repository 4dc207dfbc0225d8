"""Which inputs carry current. An input is dead while its fundamental is below 0.04 pu."""

from micropython import const

from .. import layout
from ..viper import inline, ptr32
from .external import BEYOND_LOAD

_NOISE = const(26)  # 0.1 pu
_LEAST_OPEN = const(2458)  # 0.15 pu


@inline
def dead_inputs(row: ptr32) -> int:
    return row[layout.LIVE] ^ (layout.HV_INPUTS | layout.LV_INPUTS)


@inline
def unloaded(row: ptr32) -> int:
    """A side has no live input, or so little passes through that noise may be what makes one look live."""
    return not (row[layout.LIVE] & layout.HV_INPUTS and row[layout.LIVE] & layout.LV_INPUTS) or (
        dead_inputs(row) and row[layout.THROUGH_PEAK] < _NOISE
    )


@inline
def open_ct(row: ptr32) -> int:
    """One input alone is dead, and the operate current is 3/8 to 13/16 of the load: it leaves two thirds."""
    return (
        not dead_inputs(row) & (dead_inputs(row) - 1)
        and row[layout.FUNDAMENTAL] > _LEAST_OPEN
        and row[layout.FUNDAMENTAL] > row[layout.THROUGH_PEAK] * (3 << 3)
        and row[layout.FUNDAMENTAL] < row[layout.THROUGH_PEAK] * (13 << 2)
        and row[layout.RESTRAINT] < BEYOND_LOAD
    )
