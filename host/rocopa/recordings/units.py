"""Units as files spell them."""

import re

from rocopa.errors import warn

_PREFIXES = {"": 1.0, "k": 1e3, "kilo": 1e3, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6}
_PREFIXES |= {"n": 1e-9, "nano": 1e-9}
_PREFIXES |= {"\u00b5": 1e-6, "\u03bc": 1e-6, "к": 1e3, "м": 1e-3, "мк": 1e-6, "千": 1e3, "毫": 1e-3}
_AMPERES = "a|amps?|amp[eè]res?|\u0430|安培?"
_VOLTS = "v|volts?|в|伏特?"
_SECONDS = "s|secs?|seconds?|sek|\u0441|сек|秒"
_PRIMARY = r"[ _,.-]*\(?(primary|prim|pri)\.?\)?$|^(primary|prim|pri)[ _.]+"
_SECONDARY = r"(?<=[^\W\d])[ _,.-]*\(?(secondary|sec)\.?\)?$|^(secondary|sec)[ _.]+"
_NO_UNIT = ("", "-", "none", "value", "?")
_OTHER_UNITS = ("pu", "p.u.", "%", "hz", "deg", "°", "w", "kw", "mw", "var", "sequence")
MULTIPLIER = r"(?:multiplier|gain|scal(?:e|ing)|(?:(?:scal(?:e|ing)|conversion)[ _]?)?factor)s?"


def warn_of_multiplier(name: str, factor: str) -> None:
    warn(f"{name} states a multiplier of {factor}, which is not applied. If the values lack it, give --gain.")


def _factor(unit: str, base: str) -> float | None:
    match = re.fullmatch(
        f"({'|'.join(_PREFIXES)})(?:{base})(?: ?(?:rms|peak|pk))?", unit.strip(" ()[]").lower()
    )
    return _PREFIXES[match[1]] if match else None


def seconds_per(unit: str) -> float | None:
    return _factor(unit, _SECONDS)


def volts_per(unit: str) -> float | None:
    return _factor(unit, _VOLTS)


def amperes_per(unit: str) -> float | None:
    """Also of a multiple, such as "x10 A", "A x10" or "0.1A"."""
    unit = re.sub(f"{_PRIMARY}|{_SECONDARY}", "", unit.lower())
    unit = re.sub(r"^(\D+?) ?([x*\u00d7] ?[\d.]+)$", r"\2 \1", unit)
    multiple = re.fullmatch(r"[(\[]?[x*\u00d7]? ?(10{1,6}|0\.0{0,6}1) ?[x*\u00d7]? ?(\D+)", unit)
    amperes = _factor(multiple[2] if multiple else unit, _AMPERES)
    return amperes * float(multiple[1]) if amperes and multiple else amperes


def stated_primary(unit: str) -> bool | None:
    """Whether a unit such as "A primary" or "A sec" names a side of the CT. No secondary carries kiloamperes."""
    if re.search(_PRIMARY, unit.lower()):
        return True
    if amperes_per(unit) and re.search(_SECONDARY, unit.lower()):
        return False
    return True if amperes_per(unit) == 1e3 else None


def is_blank(unit: str) -> bool:
    return unit.strip(" ()[]").lower() in _NO_UNIT


def is_unit(word: str) -> bool:
    known = seconds_per(word) or volts_per(word) or amperes_per(word)
    return bool(known) or word.strip(" ()[]").lower() in _OTHER_UNITS
