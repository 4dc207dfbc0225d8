"""The change of settings that stops false trips, found on the records that tripped."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from fixedpoint_ref.parameters import derive
from fixedpoint_ref.protection import Protection
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import ELEMENTS
from rocopa.studies.margins import RANGES, Margin, changed, ladder, level_of, narrow
from rocopa.studies.rerun import Rerun

Changes = dict[str, Any]  # keys of [protection], with their new values
_ROOM = 1.1  # above the lowest value that holds
# Of the pickup or the slope, for one element's sake. Beyond it, losing that element costs less.
_MOST_SHARED_RISE = 1.5


def unwritten(settings: Settings, key: str) -> Any:
    """What a key of [protection] would be if the file left it out."""
    return getattr(changed(settings, **{key: getattr(Protection, key)}).protection, key)


def _restored(settings: Settings, element: str) -> Iterator[Changes]:
    """Each written key back at its default or derived value, the element's own level first, then all together."""
    keys = sorted((entry.name for entry in fields(Protection)), key=lambda key: key != level_of(element))
    usual = replace(settings, protection=Protection()).protection
    written = [key for key in keys if getattr(settings.protection, key) != unwritten(settings, key)]
    yield from ({key: unwritten(settings, key)} for key in written)
    if len(written) > 1:
        yield {key: getattr(usual, key) for key in written}


def _raised(rerun: Rerun, settings: Settings, element: str) -> Iterator[Changes]:
    """The element's level or the slope, whichever has less far to rise."""
    margins = [Margin.start(settings, element, key) for key in (level_of(element), "slope_percent")]
    for margin in margins:
        margin.lowest = margin.present
    narrow(margins, rerun, settings)
    for _, key, lowest in sorted((m.lowest / m.present, m.key, m.lowest) for m in margins if m.lowest):
        yield {key: next((v for v in ladder(key, lowest) if v >= _ROOM * lowest), RANGES[key][1])}
        yield {key: lowest}


def _candidates(rerun: Rerun, settings: Settings, element: str, so_far: Changes) -> Iterator[Changes]:
    yield from (changes for changes in _restored(settings, element) if not changes.keys() & so_far.keys())
    has_switch = hasattr(Protection, element)
    for changes in _raised(rerun, settings, element):
        ((key, value),) = changes.items()
        dulls_others = key != f"{element}_pu" and value > _MOST_SHARED_RISE * getattr(
            settings.protection, key
        )
        if not (has_switch and dulls_others):
            yield changes
    if has_switch:
        yield {element: False}


def find_cure(rerun: Rerun, settings: Settings, so_far: Changes) -> Changes | None:
    """`so_far` and what else it takes for every element to hold on these records, or None if nothing does."""
    cure = dict(so_far)
    for element, bit in ELEMENTS.items():
        now = changed(settings, **cure)
        rows = np.flatnonzero(rerun.tripping(derive(now)) & bit)
        if not rows.size:
            continue
        for changes in _candidates(rerun, now, element, cure):
            if not (rerun.tripping(derive(changed(now, **changes)), rows) & bit).any():
                cure |= changes
                break
        else:
            return None
    return cure
