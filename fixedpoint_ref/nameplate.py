"""Vector groups and CT ratios, as nameplates write them."""

import re
from dataclasses import dataclass

from .fields import SettingsError

_WINDING = "yn?|d|zn?"
# Greek and Cyrillic letters for delta, star and neutral.
_LETTERS = str.maketrans("\u03b4\u2206\u25b3\u0434\u0443\u043d", "ddddyn")
_MOST_CLAMP_A = 0.25
_AMPERES = r"(\d+(?:\.\d+)?)([km]?)a?"


@dataclass(frozen=True)
class VectorGroup:
    hv: str  # Y, YN, D, Z or ZN
    lv: str  # y, yn, d, z or zn
    clock: int  # the LV side lags by 30 degrees for each hour

    @classmethod
    def parse(cls, text: object) -> "VectorGroup":
        word = re.sub(r"[\s,/_\u2013-]", "", str(text).lower().translate(_LETTERS))
        word = re.sub(r"(?<=[yz])[0o](?=[dyza]|\d)", "n", word)  # Y0 is an earthed star
        word = re.sub(r"^(yn?)(?:auto|a)0?", lambda star: f"{star[1]}{star[1]}0", word)
        word = re.sub(r"\+(d|zn?)\d*$|\(\+?d\d*\)$", "", word)  # these carry only zero sequence
        if three := re.fullmatch(rf"({_WINDING})((?:{_WINDING})\d+)((?:{_WINDING})\d+)", word):
            second, third = (three[1].upper() + winding for winding in three.groups()[1:])
            raise SettingsError(
                f"transformer.vector_group {text!r} has three windings, and the relay has two. If the third carries "
                f'no load, write "{second}". If lv_kv and ct.lv are the third and the second is open, write "{third}"'
            )
        match = re.fullmatch(rf"({_WINDING})({_WINDING})(\d{{1,2}})", word)
        if not match:
            raise SettingsError(
                f"transformer.vector_group {text!r} is not a vector group. Write the HV winding (Y, YN, D, Z "
                'or ZN), the LV winding and the clock number, as in "YNd1", "Dyn11" or "YNa0"'
            )
        return cls(match[1].upper(), match[2], 0 if match[3] == "12" else int(match[3]))

    def __post_init__(self) -> None:
        odd = self.hv.startswith("Y") != self.lv.startswith("y")
        possible = range(int(odd), 12, 2)
        if self.clock not in possible:
            raise SettingsError(
                f"transformer.vector_group {self} is impossible: these windings give clock numbers "
                + ", ".join(map(str, possible))
            )

    def __str__(self) -> str:
        return f"{self.hv}{self.lv}{self.clock}"


@dataclass(frozen=True)
class CtRatio:
    primary_a: float
    secondary_a: float

    @classmethod
    def parse(cls, text: object, name: str = "ct") -> "CtRatio":
        word = re.sub(r"\s|,(?=\d{3}\b)", "", str(text)).lower()
        # Cores that share one secondary rating are written 1200/5/5.
        match = re.fullmatch(
            rf"{_AMPERES}[/:\u2013-]{_AMPERES}(?:[/:-]\3a?)*", "1/1" if word == "none" else word
        )
        if not match and re.search(r"\d(?:a?p|tp)[a-z]?\d|(?:c|cl|class|fs)\d|tp[xyz]", word):
            raise SettingsError(
                f'{name} holds an accuracy class that is not known. Write it as in "1200/5 5P20 15 VA" or "1200/5 C400"'
            )
        if not match and len(re.findall(r"[\d.]+", word)) > 2:
            raise SettingsError(f'{name} = {text!r} has several ratios. Write the one in use, as in "1200/5"')
        parts = (
            [float(match[at]) * {"k": 1000, "m": 0.001, "": 1}[match[at + 1]] for at in (1, 3)]
            if match
            else [0]
        )
        if not all(0 < part < 1e7 for part in parts):
            raise SettingsError(
                f'{name} = {text!r} is not a CT ratio. Write primary/secondary, as in "1200/5", or "none"'
            )
        return cls(*parts)

    @property
    def turns(self) -> float:
        return self.primary_a / self.secondary_a

    @property
    def is_clamp(self) -> bool:
        """Its milliamperes go straight into the relay's burden, with no interposing CT."""
        return self.secondary_a <= _MOST_CLAMP_A

    @property
    def is_main(self) -> bool:
        """A CT of the plant's own, rather than a clamp or "none"."""
        return not self.is_clamp and (self.primary_a, self.secondary_a) != (1, 1)

    def __str__(self) -> str:
        return f"{self.primary_a:.10g}/{self.secondary_a:.10g}"
