"""Choose the six channels that feed the relay: as the user lists them, or where the choice is plain."""

import difflib
import re

import numpy as np

from rocopa.errors import InputError, warn

from .model import Channel, ReadOptions, Recording
from .naming import Label, phase_order, read_label
from .units import amperes_per, is_blank, volts_per

_VOLTAGE_NAME = re.compile(r"(?i)((hv|lv)[\s_-])?([uv][\s_(]?([abcnrst]|l?\d|hv|lv)+(?![a-z])|volt)")
_CURRENT_NAME = re.compile(r"(?i)(?<![a-z])(i(?!d\b|ndex|nrush)|curr)")


def choose_channels(recording: Recording, options: ReadOptions) -> list[Channel | None]:
    """HV A, B, C, then LV A, B, C. None stands for a current that stays at zero."""
    if options.channels is None:
        return list(_plain_choice(recording, options))
    chosen = [_find(recording, str(word).strip()) for word in options.channels]
    used = [channel for channel in chosen if channel]
    if not used:
        raise InputError(f"--channels chooses no channel. Count from 1; {_hint(recording)}")
    for channel in used:
        if used.count(channel) > 1:
            warn(f"--channels uses {channel.name!r} of {recording.path} more than once.")
            break
    return chosen + [None] * (6 - len(chosen))


def _hint(recording: Recording) -> str:
    return f'"rocopa inspect {recording.path}" lists them.'


def _find(recording: Recording, word: str) -> Channel | None:
    channels = recording.channels
    if word in ("-", "0", ""):
        return None
    if re.fullmatch("[0-9]{1,9}", word) and 1 <= int(word) <= len(channels):
        return channels[int(word) - 1]
    for spelling in (str, _loose, _without_unit):
        found = [channel for channel in channels if spelling(channel.name) == spelling(word)]
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " and ".join(str(channels.index(channel) + 1) for channel in found)
            raise InputError(
                f"{recording.path}: channels {numbers} are all named {word!r}. Choose by number."
            )
    close = difflib.get_close_matches(word, [channel.name for channel in channels], 1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(
        f"{recording.path} has no channel {word!r} among its {len(channels)} analog channels.{guess} "
        f"{_hint(recording)}"
    )


def _loose(name: str) -> str:
    """Without case or spaces, and with the Cyrillic letters that look Latin made Latin."""
    return re.sub(r"\s", "", name).casefold().translate(str.maketrans("\u0430\u0432\u0441\u043d", "abch"))


def _without_unit(name: str) -> str:
    return _loose(re.sub(r"[(\[][^()\[\]]*[)\]]$", "", name))


def _currents(recording: Recording, options: ReadOptions) -> list[Channel]:
    """The channels that may be currents, from the best evidence that the file offers."""
    amperes = [channel for channel in recording.channels if amperes_per(channel.unit)]
    blank = [channel for channel in recording.channels if is_blank(channel.unit)]
    volts = [channel for channel in recording.channels if volts_per(channel.unit)]
    if len(amperes) >= 6:
        return amperes
    if not amperes and len(volts) + len(blank) == 6 and (options.scale or not blank):
        return [channel for channel in recording.channels if channel in volts + blank]
    if len(blank) + len(amperes) > 6:
        blank = [channel for channel in blank if _CURRENT_NAME.search(channel.name) or not _is_flag(channel)]
    blank = [channel for channel in blank if not _VOLTAGE_NAME.match(channel.name)]
    named = [channel for channel in blank if _CURRENT_NAME.search(channel.name)]
    if len(amperes) + len(named) == 6:
        blank = named
    return [channel for channel in recording.channels if channel in amperes or channel in blank]


def _is_flag(channel: Channel) -> bool:
    numbered = re.fullmatch(r"(?i)(ch|channel) ?\w{1,2}", channel.name)  # may be an idle current
    return not numbered and bool(np.all((channel.values == 0) | (channel.values == 1)))


def _plain_choice(recording: Recording, options: ReadOptions) -> list[Channel]:
    currents = _currents(recording, options)
    labels = [read_label(channel) for channel in currents]
    if len(currents) != 6:
        way_out = (
            "Choose six with --channels" if len(currents) > 6 else "Map them with --channels (- for none)"
        )
        if len(currents) > 6 and (order := _named_order(labels)):
            numbers = ",".join(str(recording.channels.index(currents[at]) + 1) for at in order)
            way_out += f" (the names suggest {numbers})"
        raise InputError(
            f"{recording.path} has {len(recording.channels)} analog channels and {len(currents)} are "
            f"currents. {way_out}; {_hint(recording)}"
        )
    order = _order_of_six(labels)
    if order is None:
        raise InputError(
            f"{recording.path}: the currents {', '.join(channel.name for channel in currents)} are not "
            "plainly three HV and three LV phases. List HV A, B, C, then LV A, B, C with --channels."
        )
    chosen = [currents[at] for at in order]
    if chosen != currents:
        warn(
            f"{recording.path}: going by the names, HV and LV phases A, B, C are "
            f"{', '.join(channel.name for channel in chosen)}. Give --channels if that is wrong."
        )
    return chosen


def _named_order(labels: list[Label]) -> list[int] | None:
    order = []
    for side in (0, 1):
        group = [
            at for at, label in enumerate(labels) if label.side == side and label.phase and not label.derived
        ]
        phases = phase_order([labels[at] for at in group])
        if phases is None:
            return None
        order += [group[at] for at in phases]
    return order


def _order_of_six(labels: list[Label]) -> list[int] | None:
    if any(label.derived for label in labels):
        return None
    sides, stems = [label.side for label in labels], [label.stem for label in labels]
    if sides.count(0) == 3 or sides.count(1) == 3:
        on_lv = [side != 0 if sides.count(0) == 3 else side == 1 for side in sides]
    elif max(sides.count(0), sides.count(1)) > 3:
        return None
    elif stems.count(stems[0]) == 3 and len(set(stems)) == 2:
        numbered = sorted(re.sub(r"\D", "", stem) for stem in set(stems)) == ["1", "2"]
        first = next(stem for stem in stems if "1" in stem or not numbered)
        on_lv = [stem != first for stem in stems]
    elif all(label.phase for label in labels) and labels[0].phase == labels[1].phase:
        return None  # interleaved, with nothing to tell the sides apart
    else:
        on_lv = [at >= 3 for at in range(6)]
    order = []
    for side in (False, True):
        group = [at for at in range(6) if on_lv[at] == side]
        order += [group[at] for at in phase_order([labels[at] for at in group]) or range(3)]
    return order
