"""What the shape of the operate current says. Phasors are below 2**23."""

from micropython import const

from .. import layout
from ..helpers.counters import peak_hold
from ..viper import inline, ptr32, words

_RECENT_PEAK = words()

_NOISE = const(197)  # 0.012 pu
_OFFSET_ROOM = const(4096)  # 0.25 pu, for the inputs' own offsets
_FLAT_CREST_Q5 = const(35)
_MOST_CREST_QUARTERS = const(5)  # two more where it is unbalanced, since over-fluxing is not
_MOST_OVERFLUX = const(81920)  # 5 pu; above it, a balanced fault through saturated CTs is the likelier
_SURGE_FADE_BITS = const(5)  # 4 ms: slower than an arrester's tail, and faster than a sinusoid near its peak


@inline
def flat_topped(row: ptr32) -> int:
    """As a sinusoid is, and an inverter's current despite its fifth harmonic."""
    return row[layout.CREST] < (row[layout.FUNDAMENTAL] * _FLAT_CREST_Q5) >> 5


@inline
def unbalanced(row: ptr32, eighths: int) -> int:
    """Each sequence is over so many eighths of the other."""
    return (
        row[layout.NEGATIVE] > (row[layout.POSITIVE] * eighths) >> 3
        and row[layout.POSITIVE] > (row[layout.NEGATIVE] * eighths) >> 3
    )


@inline
def inrush(row: ptr32) -> int:
    """An eighth of second harmonic, or the offset of an inrush so wide that it has little."""
    return (
        row[layout.SECOND] >= (row[layout.FUNDAMENTAL] >> 3) + _NOISE
        or row[layout.OFFSET] >= (row[layout.FUNDAMENTAL] >> 1) + _OFFSET_ROOM
    )


@inline
def peaked(row: ptr32, is_unbalanced: int) -> int:
    quarters = _MOST_CREST_QUARTERS + 2 if is_unbalanced else _MOST_CREST_QUARTERS
    return row[layout.CREST] >= ((row[layout.FUNDAMENTAL] * quarters) >> 2) + (row[layout.OFFSET] >> 1)


@inline
def overflux(row: ptr32, setting: ptr32) -> int:
    """For a balanced current: an eighth of fifth harmonic. Behind a floating star, the limbs shed even that."""
    return row[layout.FUNDAMENTAL] < _MOST_OVERFLUX and (
        setting[layout.GUARDS] & layout.FLOATING_STAR
        or (row[layout.FIFTH] >= (row[layout.FUNDAMENTAL] >> 3) + _NOISE and not flat_topped(row))
    )


@inline
def surge(row: ptr32, state: ptr32) -> int:
    """The current is dying away faster than a sinusoid does near its peak, as an arrester's does."""
    recent = peak_hold(row[layout.OPERATE_PEAK], state, _RECENT_PEAK, _SURGE_FADE_BITS)
    return recent - row[layout.OPERATE_PEAK]
