"""What has stood for seconds without tripping."""

from .. import effects, layout
from ..helpers.counters import lasted
from ..viper import inline, ptr32, words
from .levels import slope, under

_DIFFERENTIAL_RUN = words()
_OVERFLUX_RUN = words()


@inline
def differential_alarm(row: ptr32, state: ptr32, setting: ptr32) -> int:
    """A sinusoid above its level and three quarters of the slope: a wrong ratio, a lost CT or a fault to come."""
    return lasted(
        row[layout.FUNDAMENTAL] > setting[layout.DIFFERENTIAL_ALARM_LEVEL]
        and row[layout.FUNDAMENTAL] > (slope(row, setting) * 3) >> 2
        and not under(row, effects.INRUSH | effects.PEAKED),
        state,
        _DIFFERENTIAL_RUN,
        setting[layout.ALARM_SLOTS],
    )


@inline
def overflux_alarm(row: ptr32, state: ptr32, setting: ptr32) -> int:
    """A fifth harmonic above its level and an eighth of the fundamental, outside an inrush."""
    return lasted(
        row[layout.FIFTH] > setting[layout.OVERFLUX_ALARM_LEVEL]
        and row[layout.FIFTH] > row[layout.FUNDAMENTAL] >> 3
        and not under(row, effects.INRUSH),
        state,
        _OVERFLUX_RUN,
        setting[layout.ALARM_SLOTS],
    )
