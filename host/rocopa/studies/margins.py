"""How far a setting can fall, or must rise, before an element holds on every healthy record."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from fixedpoint_ref.parameters import derive, elements_on
from fixedpoint_ref.protection import Protection
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import ELEMENTS, Ints
from rocopa.studies.rerun import Rerun

RANGES = {entry.name: entry.metadata["range"] for entry in fields(Protection) if "range" in entry.metadata}
_STEP = 1.02


def changed(settings: Settings, **protection: Any) -> Settings:
    """As if these were written in the file, so the derived levels follow."""
    return replace(settings, protection=replace(settings.protection, **protection))


def level_of(element: str) -> str:
    """An element's level bears its name. Those with none of their own share the pickup."""
    return f"{element}_pu" if f"{element}_pu" in RANGES else "pickup_pu"


def running(settings: Settings) -> list[str]:
    if settings.protection.scheme == "published":
        return ["rocopa"]
    # Fast delta waits for load, which differential inputs never show.
    return [
        name for name in elements_on(settings) if name != "fast_delta" or not settings.front_end.differential
    ]


def ladder(key: str, present: float) -> list[float]:
    """The values that are tried: two significant digits over the setting's range, and the present one."""
    low, high = RANGES[key]
    steps = low * _STEP ** np.arange(math.log(high / low, _STEP))
    return sorted({float(present), float(high), *(float(f"{step:.2g}") for step in steps)})


@dataclass
class Margin:
    """The search for the lowest value of one setting at which one element holds, a batch of records at a time."""

    element: str
    key: str
    present: float
    lowest: float | None  # None if no value in the range holds
    limiting: int | None = None  # the record that trips just below it; None if none does

    @classmethod
    def start(cls, settings: Settings, element: str, key: str | None = None) -> "Margin":
        key = key or level_of(element)
        return cls(element, key, float(getattr(settings.protection, key)), float(RANGES[key][0]))

    @property
    def percent(self) -> float | None:
        """By how much the level could fall. It is negative if the level must rise."""
        return None if self.lowest is None else 100 * (1 - self.lowest / self.present)

    def _bisect(self, rerun: Rerun, settings: Settings, rows: Ints, values: list[float]) -> Ints:
        """`rows` trip at the first value. Gives those that trip last, since only they can trip higher up."""
        trips, holds = 0, len(values)
        while holds - trips > 1:
            middle = (trips + holds) // 2
            bits = rerun.tripping(derive(changed(settings, **{self.key: values[middle]})), rows)
            if (still := rows[bits & ELEMENTS[self.element] > 0]).size:
                trips, rows = middle, still
            else:
                holds = middle
        self.lowest = values[holds] if holds < len(values) else None
        return rows

    def narrow(self, rerun: Rerun, settings: Settings, now: Ints, at_lowest: Ints, first: int) -> None:
        """`now` and `at_lowest` are the bits that trip with the present value and with the lowest so far."""
        assert self.lowest is not None
        bit, values = ELEMENTS[self.element], ladder(self.key, self.present)
        start, rows = self.lowest, np.flatnonzero(at_lowest & bit)
        if start < self.present and (now & bit).any():
            start, rows = self.present, np.flatnonzero(now & bit)
        if rows.size:
            rows = self._bisect(rerun, settings, rows, values[values.index(start) :])
            self.limiting = first + int(rows[0])


def narrow(margins: Iterable[Margin], rerun: Rerun, settings: Settings, first: int = 0) -> None:
    """Take in a batch, whose records are numbered from `first`."""
    now, tried = rerun.tripping(derive(settings)), {}
    for margin in margins:
        if margin.lowest is not None:
            parameters = derive(changed(settings, **{margin.key: margin.lowest}))
            if parameters not in tried:
                tried[parameters] = rerun.tripping(parameters)
            margin.narrow(rerun, settings, now, tried[parameters], first)
