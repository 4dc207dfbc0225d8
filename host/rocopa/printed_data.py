"""Nameplate data as it is printed: a CT's class, a tap range, and several ratings. Each becomes a plain setting."""

import re
from typing import Any

from fixedpoint_ref.fields import SettingsError, check_range
from fixedpoint_ref.nameplate import CtRatio
from rocopa.errors import warn

CT_KEYS = {  # after "hv_" or "lv_", each with an example
    "class": ("5P20 15 VA", 'as printed; also "C400", or "PX 300 V" with the knee point'),
    "winding_ohm": (0.5, "the secondary winding's resistance"),
    "lead_ohm": (0.2, "the real burden: both leads, and all else in the circuit"),
}
_NUMBER = r"\d+(?:[.,]\d+)?"
_THOUSANDS = re.compile(r"(?<![\d.,])([1-9]\d{0,2}),(?=\d{3}(?!\d))")
_FACTS = {
    "metering": r"(0\.[136] ?b[ -]?\d\.\d|i_?[em]\W*[\d.,]+ ?ma)\b",  # or the exciting current: neither is needed
    "va": rf"({_NUMBER}) ?va(?![a-z])",
    "ohm": rf"(?:r_?(?:ct|s)\W*)?({_NUMBER}) ?(?:ohms?|\u03c9)",
    "iec": r"(?:cl(?:ass)?\.? ?)?(?:5|10) ?pr? ?(\d+)\b",
    "ansi": r"(?:class ?|\b)(?:[ckt]|10 ?l)[ -]?([1-9]\d{1,3})\b",
    "knee": rf"(?:[evu]kp?\W*)?({_NUMBER} ?k?)v\b",
    "knee_class": r"(?:cl(?:ass)?\.? ?)?\b(pxr?|ps|x)\b",
}
_ANSI_LIMIT_FACTOR = 20
_USUAL_OHM_PER_TURN = 0.0025, 0.005  # of a 5 A winding, and of a 1 A one
_DELTA_LEADS = 1.5  # a CT in delta drives three single leads, and one in star two
_COOLING = r"\(?\b(?:[okl][nfd][aw][nf]|oa|fa|foa|an|af)\b\)?"


def _number(text: str) -> float:
    return float(_THOUSANDS.sub(r"\1", text).rstrip(" k").replace(",", ".")) * (
        1000 if text.endswith("k") else 1
    )


def _take_facts(text: str) -> tuple[str, dict[str, str]]:
    """What is left of the text, and the facts that it gave."""
    text, facts = text.lower()[:200], {}
    for name, pattern in _FACTS.items():
        if match := re.search(pattern, text):
            facts[name], text = match[1], f"{text[: match.start()]} {text[match.end() :]}"
    return text.strip(" ,;/()-"), facts


def split_ct(flat: dict[str, Any], side: str) -> None:
    """Move what follows the ratio, as in "1200/5 5P20 15 VA", to the class."""
    text = flat[f"ct.{side}"]
    if isinstance(text, str) and re.search(r"(?i)^[^/:]*[/:] ?[\d.,]+ ?m?v\b", text):
        raise SettingsError(
            f"ct.{side} = {text!r} gives volts, so it has its own burden. Write a ratio of amperes, such as "
            '"100/0.05", and give a recording\'s volts their scale with --scale'
        )
    if isinstance(text, str) and (found := _take_facts(text))[1]:
        if found[1].keys() & _take_facts(str(flat.get(f"ct.{side}_class", "")))[1].keys():
            raise SettingsError(f"ct.{side} and ct.{side}_class both give the CT's class. Keep one of them")
        words = (f"{match[0]} " for p in _FACTS.values() if (match := re.search(p, text.lower())))
        flat[f"ct.{side}"] = found[0]
        flat[f"ct.{side}_class"] = "".join(words) + str(flat.get(f"ct.{side}_class", ""))


def _without_ohm(value: Any) -> Any:
    match = isinstance(value, str) and re.fullmatch(_FACTS["ohm"], value.lower().strip())
    return _number(match[1]) if match else value


def limit_factor(flat: dict[str, Any], side: str, ct: CtRatio, in_delta: bool) -> float | None:
    """At the real burden: the voltage that the core can drive, over the drop that rated current makes."""
    name = f"ct.{side}_class"
    text, winding_ohm, lead_ohm = (flat.get(f"ct.{side}_{key}") for key in CT_KEYS)
    winding_ohm, lead_ohm = _without_ohm(winding_ohm), _without_ohm(lead_ohm)
    if (text, winding_ohm, lead_ohm) == (None, None, None):
        return None
    rest, facts = _take_facts(str(text))
    if rest or len(facts.keys() & {"iec", "ansi", "knee"}) != 1:
        problem = "is missing" if text is None else f"= {str(text).strip()!r} is not one protection class"
        raise SettingsError(f'{name} {problem}. Write it as in "5P20 15 VA", "C400" or "PX 300 V"')
    if winding_ohm is None and "ohm" in facts:
        winding_ohm = _number(facts["ohm"])
    for key, ohm in (("winding_ohm", winding_ohm), ("lead_ohm", lead_ohm)):
        if ohm is not None:
            check_range(f"ct.{side}_{key}", ohm, 0.001, 1000)

    factor = float(facts.get("iec", _ANSI_LIMIT_FACTOR))
    if lead_ohm is None:
        if "knee" in facts:
            raise SettingsError(f"{name} gives a knee point, which needs ct.{side}_lead_ohm too")
        warn(
            f"with no ct.{side}_lead_ohm, the CTs are taken at their rated burden, with a limit factor of {factor:g}."
        )
        return factor
    if "iec" in facts and "va" not in facts:
        raise SettingsError(f'{name} needs the rated burden too, as in "5P20 15 VA"')
    if winding_ohm is None:
        winding_ohm = ct.turns * _USUAL_OHM_PER_TURN[ct.secondary_a < 2.5]
        warn(f"with no ct.{side}_winding_ohm, the CTs are taken to have a usual {winding_ohm:.2g} ohm.")
    if "knee" in facts:
        volts = _number(facts["knee"])
    elif "ansi" in facts:
        volts = _number(facts["ansi"]) + factor * ct.secondary_a * winding_ohm
    else:
        volts = factor * (_number(facts["va"]) / ct.secondary_a + ct.secondary_a * winding_ohm)
    return round(volts / ct.secondary_a / (winding_ohm + lead_ohm * (_DELTA_LEADS if in_delta else 1)), 1)


def tap_reach(value: Any) -> Any:
    """The longer way, of a range such as [-15, 5] or +4/-12 x 1.25 %."""
    if not isinstance(value, str | list):
        return value
    text = "/".join(map(str, value)) if isinstance(value, list) else value.lower()
    text = re.sub(r"\b(in )?[\d.,]+ *(steps|positions|taps)\b.*|\(\d+\)$", "", text.replace("%", " "))
    text = re.sub(r"\s*[x*\u00d7]\s*", "x", text)
    has_both_ways = bool(re.search(r"[\u00b1\u2212\u2013-]|\b0(?![.,]\d*[1-9])", text))
    text = re.sub(r"\bto\b|\.{2,}|,(?!\d)|[+/;()\u00b1\u2212\u2013\u2026-]", " ", text)
    counts, _, step = text.replace(" x", "x").rpartition("x")
    if text.count("x") == 1 and len(step.split()) == 1:  # "+4/-12 x 1.25" has one step for both
        text = " ".join(f"{count}x{step.strip()}" for count in counts.split())
    ends = [re.fullmatch(rf"(?:(\d+)x)?({_NUMBER})", end) for end in text.split()]
    if len(ends) not in (1, 1 + has_both_ways) or not all(ends):
        raise SettingsError(
            f'plant.tap_range_percent = {value!r} is not a range. Write it as in 10, "+5/-15 %" or "+4/-12 x 1.25 %"'
        )
    return max(round(float(end[1] or 1) * float(end[2].replace(",", ".")), 6) for end in ends if end)


def highest_rating(key: str, value: Any) -> Any:
    """Of one for each stage of cooling, as in "20/25 MVA"."""
    text = "/".join(map(str, value)) if isinstance(value, list) else value
    if not isinstance(text, str):
        return value
    parts = [part for part in re.split("[/()]", re.sub(_COOLING, "", text.lower())) if part.strip()]
    found = [match for part in parts if (match := re.fullmatch(rf"\s*({_NUMBER})? *([mk]?va)?\s*", part))]
    units = {match[2] for match in found if match[2]}
    ratings = [match[1] for match in found if match[1]]
    # In MVA, 1,250 is as likely to be one and a quarter.
    unclear = _THOUSANDS.search(text) and (units or {key.rpartition("_")[2]}) == {"mva"}
    if not ratings or len(found) < len(parts) or len(units) > 1 or unclear:
        return value
    highest = f"{max(map(_number, ratings)):f} {''.join(units)}"
    if len(ratings) > 1:
        warn(
            f"{key} = {value!r}: the highest rating is taken as 1 pu, so give the values of [plant] on that base."
        )
    return highest
