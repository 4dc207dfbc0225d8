"""Read a current's winding and phase from its name."""

import re
from dataclasses import dataclass

from .model import Channel

_SIDES = (
    r"hv|hs|os|high|primary|prim|pri|h|w1|wdg1|winding ?1|вн|高压?侧?",
    r"lv|ls|us|low|secondary|sec|l|x|w2|wdg2|winding ?2|нн|低压?侧?",
)
_PHASE_SETS = ("abc", "rst", "uvw", "ryb")
_CYRILLIC_PHASES = str.maketrans("\u0430\u0432\u0441", "abc")
_NOT_A_PHASE = re.compile(r"(?<![a-z0-9])(i_?[nge0]\d?|3i[0o]|i?neutral|i?diff?|i?bias|ires|iop)(?![a-z])")


@dataclass(frozen=True)
class Label:
    side: int | None  # 0 for HV, 1 for LV
    phase: str  # a letter or a digit, or empty
    stem: str  # the rest of the name
    derived: bool  # a neutral, residual or differential current


def read_label(channel: Channel) -> Label:
    text = channel.name
    if channel.unit:
        text = re.sub(
            rf"\s*[(\[]{re.escape(channel.unit)}[)\]]$|[\s_/]{re.escape(channel.unit)}$(?<=\w\w)", "", text
        )
    text = re.sub(r"(hv|lv|вн|нн|[高低]压?侧?)", r" \1 ", text.lower())
    text = re.sub(r"(?<![a-z])(i_?[abc])([hlx]|w[12])(?![a-z0-9])", r"\1 \2", text)
    text = re.sub(r"^ip(?=_?[abc]$)", "pri ", re.sub(r"^is(?=_?[abc]$)", "sec ", text))
    side = None
    for at, pattern in enumerate(_SIDES):
        text, found = re.subn(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", " ", text)
        if found:
            side = at if side is None else -1
    text = text.translate(_CYRILLIC_PHASES)
    phase = ""
    patterns = [r"i?_?l([123])(?!\d)", r"i_?([abcrstuvwy])(?![a-z])", r"(?:ph|phase)?([abcrstuvwy])(?![a-z])"]
    for pattern in patterns if side is None else [*patterns, r"i?([123])(?!\d)"]:
        if match := re.search(f"(?<![a-z]){pattern}", text):
            phase, text = match[1], text[: match.start()] + text[match.end() :]
            break
    stated = channel.phase.lower().translate(_CYRILLIC_PHASES)
    if re.fullmatch("[abcrst]|l[123]", stated):
        phase = phase or stated[-1]
    derived = stated in ("n", "g") or bool(_NOT_A_PHASE.search(channel.name.lower()))
    return Label(None if side == -1 else side, phase, re.sub(r"[\W_]+", " ", text).strip(), derived)


def phase_order(labels: list[Label]) -> list[int] | None:
    """The places of phases A, B and C among three labels, if they are one whole set."""
    phases = [label.phase for label in labels]
    for letters in (*_PHASE_SETS, "123"):
        if sorted(phases) == sorted(letters):
            return [phases.index(letter) for letter in letters]
    return None
