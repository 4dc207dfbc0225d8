"""Changes of a setting or an option that would mend a record. Each is tried on it before it is offered."""

import contextlib
import itertools
import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fixedpoint_ref.nameplate import CtRatio
from fixedpoint_ref.settings import CT_CONNECTIONS, Settings, SettingsError
from fixedpoint_ref.units import CHANNELS
from rocopa.errors import InputError
from rocopa.recordings import Reading, ReadOptions, Recording, read_currents
from rocopa.recordings.balance import (
    FITS,
    Phasors,
    compensated,
    is_ratio_error,
    load_phasors,
    load_pu,
    mismatch,
)
from rocopa.recordings.left_out import carries_current
from rocopa.recordings.selection import Inputs, numbers
from rocopa.recordings.sides import PhaseSet, order_sides
from rocopa.recordings.units import is_blank

_OPENING_S = 0.06
_FITS_CLOSELY = 0.04  # for a hint that contradicts the names
_LEAST_LOAD_PU, _MOST_LOAD_PU, _MOST_THROUGH_PU = 0.03, 10, 50
_SWAPS = ((4, 5), (3, 4), (3, 5), (1, 2), (0, 1), (0, 2))


@dataclass(frozen=True)
class Hint:
    words: str  # as the user would write it
    settings: Settings
    options: ReadOptions


def opening(recording: Recording, from_s: float = 0) -> Recording:
    """A few cycles of it."""
    first, last = np.searchsorted(recording.time_s, (from_s, from_s + _OPENING_S))
    part = slice(first, last + 1)
    channels = tuple(replace(channel, values=channel.values[part]) for channel in recording.channels)
    return replace(recording, time_s=recording.time_s[part] - recording.time_s[first], channels=channels)


def follow(hint: Hint, recording: Recording) -> Reading | None:
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        return read_currents(recording, hint.settings, hint.options)
    return None


def _balances(hint: Hint, recording: Recording, most_pu: float = _MOST_LOAD_PU, fits: float = FITS) -> bool:
    """And at a size that makes sense."""
    if not (reading := follow(hint, recording)):
        return False
    phasors = load_phasors(reading.currents_a, hint.settings)
    return mismatch(phasors, hint.settings) < fits and _LEAST_LOAD_PU < max(load_pu(phasors)) < most_pu


def _channels(recording: Recording, inputs: Inputs, settings: Settings, options: ReadOptions) -> Hint:
    words = numbers(recording, inputs)
    return Hint(f"--channels {','.join(words)}", settings, replace(options, channels=words))


def _gain(options: ReadOptions, factors: tuple[float, ...]) -> tuple[str, tuple[float, ...]]:
    """On top of any that the user gave."""
    given = options.gain or (1.0,)
    count = max(len(given), len(factors))
    gain = tuple(
        float(f"{a * b:.4g}")
        for a, b in zip(*(np.repeat(g, count // len(g)) for g in (given, factors)), strict=True)
    )
    return f"--gain {','.join(f'{factor:g}' for factor in gain)}", gain


def other_scales(reading: Reading, settings: Settings, options: ReadOptions) -> Iterator[Hint]:
    """The ways in which a file is often wrong about its own unit."""
    channels = [channel for terms in reading.choice.inputs for channel in terms]
    primary = any(channel.primary for channel in channels) if options.primary is None else options.primary
    words, gain = _gain(options, (1000,))
    if primary:
        yield Hint("--secondary", settings, replace(options, primary=False))
        yield Hint(f"{words} (for kA)", settings, replace(options, gain=gain))
    else:
        yield Hint("--primary", settings, replace(options, primary=True))
        if not any(channel.primary is False for channel in channels):
            yield Hint(f"--primary {words} (for kA)", settings, replace(options, primary=True, gain=gain))
    if all(is_blank(channel.unit) for channel in channels):
        words, gain = _gain(options, (0.001,))
        yield Hint(f"{words} (for mA)", settings, replace(options, gain=gain))


def _with_clock(settings: Settings, clock: int) -> Settings:
    group = settings.vector_group
    try:
        return replace(settings, vector_group=replace(group, clock=clock))
    except SettingsError:  # that clock number needs the other kind of LV winding
        return replace(
            settings, vector_group=replace(group, lv="d" if group.lv[0] == "y" else "yn", clock=clock)
        )


def _polarities(settings: Settings) -> Iterator[tuple[str, Settings]]:
    for names in (CHANNELS[3:], *itertools.combinations(CHANNELS, 1)):
        flipped = tuple(sorted(set(settings.reversed_cts) ^ set(names)))
        shown = ["lv"] if flipped == CHANNELS[3:] else flipped
        yield f"ct.reversed = {json.dumps(shown)} (CT polarity)", replace(settings, reversed_cts=flipped)


def _groups(settings: Settings) -> Iterator[tuple[str, Settings]]:
    for changed in (_with_clock(settings, clock) for clock in range(12)):
        yield f'transformer.vector_group = "{changed.vector_group}"', changed


def _valid(words: str, settings: Settings, **changes: Any) -> Iterator[tuple[str, Settings]]:
    try:
        changed = replace(settings, **changes)
    except SettingsError:
        return
    yield words, changed


def _connections(settings: Settings) -> Iterator[tuple[str, Settings]]:
    hv, lv = settings.ct_connections
    for kind in CT_CONNECTIONS:
        yield from _valid(f'ct.hv_connection = "{kind}"', settings, ct_connections=(kind, lv))
        yield from _valid(f'ct.lv_connection = "{kind}"', settings, ct_connections=(hv, kind))


def _ratios(settings: Settings, ratio: float) -> Iterator[tuple[str, Settings]]:
    """For an LV side that reads `ratio` times too little."""
    ct = CtRatio(float(f"{settings.lv_ct.primary_a * ratio:.3g}"), settings.lv_ct.secondary_a)
    yield from _valid(f'ct.lv = "{ct}"', settings, lv_ct=ct)
    ct = CtRatio(float(f"{settings.hv_ct.primary_a / (ratio + 1e-12):.3g}"), settings.hv_ct.secondary_a)
    yield from _valid(f'ct.hv = "{ct}"', settings, hv_ct=ct)
    lv_kv = float(f"{settings.lv_kv * ratio:.3g}")
    yield from _valid(f"transformer.lv_kv = {lv_kv:g}", settings, lv_kv=lv_kv)


def _in_order_of_likelihood(
    reading: Reading, phasors: Phasors, unused: list[PhaseSet], settings: Settings, options: ReadOptions
) -> Iterator[list[Hint]]:
    recording, inputs = reading.recording, reading.choice.inputs

    def hints(*changes: tuple[str, Settings]) -> list[Hint]:
        return [Hint(words, changed, options) for words, changed in changes]

    def promising(*changes: tuple[str, Settings]) -> list[Hint]:
        return hints(*(change for change in changes if mismatch(phasors, change[1]) < FITS))

    swapped = _channels(recording, inputs[3:] + inputs[:3], settings, options)
    named_for_sure = options.channels is None and not reading.choice.guessed
    may_swap = not (named_for_sure and is_ratio_error(phasors, settings)) or _balances(
        swapped, opening(recording), fits=_FITS_CLOSELY
    )
    yield [
        *[replace(swapped, words=f"{swapped.words} (the sides swapped)")] * may_swap,
        *promising(*_polarities(settings), *_groups(settings)),
        *hints(*_connections(settings)),
        *other_scales(reading, settings, options),
    ]
    yield [
        _channels(recording, _added(inputs, side, extra), settings, options)
        for extra in unused
        if len(extra.channels) == 3
        for side in (0, 1)
    ]
    if any(extra.label.is_third for extra in unused):
        return  # a ratio that hid the third winding's share would hold for this load alone
    hv, lv = compensated(phasors, settings)
    ratio = float(abs(hv).sum() / (abs(lv).sum() + 1e-12))
    yield hints(*_ratios(settings, ratio))
    words, gain = _gain(options, (1, float(f"{ratio:.3g}")))
    yield [Hint(words, settings, replace(options, gain=gain))]
    for one, other in _SWAPS:
        order = [{one: other, other: one}.get(at, at) for at in range(6)]
        swap = _channels(recording, tuple(inputs[at] for at in order), settings, options)
        yield [replace(swap, words=f"{swap.words} ({CHANNELS[one]} and {CHANNELS[other]} swapped)")]
    for first, changed in (*_groups(settings), *_connections(settings)):
        pairs = [(f"{first} with {second}", both) for second, both in _polarities(changed)]
        yield promising(*pairs) if first.startswith("transformer") else hints(pairs[0])
    for _, changed in _polarities(settings):
        yield promising(*_polarities(changed))[:1]


def balancing_hints(
    reading: Reading, phasors: Phasors, unused: list[PhaseSet], settings: Settings, options: ReadOptions
) -> list[str]:
    """Those of the likeliest kind under which the load balances."""
    start = opening(reading.recording)
    for hints in _in_order_of_likelihood(reading, phasors, unused, settings, options):
        if working := [hint.words for hint in hints if _balances(hint, start)]:
            return working
    return []


def through_current_hints(
    reading: Reading, from_s: float, settings: Settings, options: ReadOptions
) -> list[str]:
    """Those under which the event itself passes through. Polarity is left alone: it would explain any fault away."""
    recording, inputs = reading.recording, reading.choice.inputs
    hints = [
        _channels(recording, inputs[3:] + inputs[:3], settings, options),
        *other_scales(reading, settings, options),
    ]
    return [hint.words for hint in hints if _balances(hint, opening(recording, from_s), _MOST_THROUGH_PU)]


def _added(inputs: Inputs, side: int, extra: PhaseSet) -> Inputs:
    return tuple(
        (*terms, extra.channels[at % 3]) if at // 3 == side else terms for at, terms in enumerate(inputs)
    )


def way_round_a_third_set(
    recording: Recording, sets: list[PhaseSet], settings: Settings, options: ReadOptions
) -> str:
    """For a file with more than two sets of currents."""
    start, sums, two_balance = opening(recording), [], False
    for pair in itertools.combinations(sets[:6], 2):
        hv, lv, _ = order_sides(pair[0], pair[1], settings)
        inputs, others = (
            tuple((c,) for c in hv.channels + lv.channels),
            [each for each in sets if each not in pair],
        )
        hint = _channels(recording, inputs, settings, options)
        idle = not any(carries_current(each, recording, inputs, settings, options) for each in others)
        if idle and follow(hint, start):
            return f"Here {'; '.join(each.names for each in others)} carry none, so give {hint.words}."
        if _balances(hint, start):
            two_balance = True
            if not any(each.label.is_third for each in others):
                return f"If the others are not this transformer's, give {hint.words}, under which the load balances."
        sums += [
            f"If {extra.names} are further CTs on the {name} side, give {added.words}, under which the load balances."
            for extra in others[:4]
            for side, name in enumerate(("HV", "LV"))
            if _balances(added := _channels(recording, _added(inputs, side, extra), settings, options), start)
        ]
    return (
        sums[0]
        if sums and not two_balance
        else "Where two sets are on one side, --channels can add them with +."
    )
