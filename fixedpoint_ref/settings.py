"""The relay's settings as an engineer states them, checked on construction."""

import math
from dataclasses import dataclass, field, replace

from .fields import SettingsError, check_fields, check_range, number
from .nameplate import CtRatio, VectorGroup
from .plant import Plant
from .protection import Protection
from .units import CHANNELS

DEFAULT_FULL_SCALE_PU = 20.0
HALF_SPAN_V = 1.65  # across a burden at full scale
_USUAL_INTERPOSING_TURNS = 2000
# Below 12 pu the ADC clips before the high set; above 50 pu a current needs more than 15 bits.
FULL_SCALE_RANGE_PU = (12.0, 50.0)
# What a burden resistor can sensibly span, in multiples of the CT's own rated current.
_BURDEN_RANGE = (1.5, 60.0)
# Hours by which each connection turns the currents forward. A "delta-ab" set gives the relay A - B as its phase A.
CT_CONNECTIONS = {"star": 0, "delta-ab": 1, "delta-ac": -1}
_DIFFERENTIAL = ("diff_a", "diff_b", "diff_c")


@dataclass(frozen=True)
class FrontEnd:
    hv_full_scale_a: float | None = number(None, 1e-3, 1e6, "peak HV secondary amperes at the ADC's limit")
    lv_full_scale_a: float | None = number(None, 1e-3, 1e6, "peak LV secondary amperes at the ADC's limit")

    inputs: tuple[str, ...] | None = field(
        default=None,
        metadata={"meaning": "what is wired to each input: a CT, diff_a, diff_b, diff_c or none"},
    )

    interposing_turns: float | None = number(None, 50, 20000, "the interposing CTs' secondary turns")
    interposing_passes: float | None = number(
        None, 1, 100, "how often the wire goes through each one's window"
    )
    interposing_winding_ohm: float | None = number(None, 0.1, 5000, "their winding resistance")
    interposing_inductance_h: float | None = number(None, 0.01, 2000, "their least magnetising inductance")
    interposing_saturation_v: float | None = number(
        None, 0.05, 500, "their least saturation voltage, rms at frequency_hz"
    )

    def __post_init__(self) -> None:
        check_fields("front_end", self)
        for key in ("interposing_turns", "interposing_passes"):
            if (count := getattr(self, key)) and count % 1:
                raise SettingsError(f"front_end.{key} must be a whole number, not {count}")
        for key in ("interposing_inductance_h", "interposing_saturation_v"):
            if getattr(self, key) and not self.interposing_winding_ohm:
                raise SettingsError(
                    f"front_end.{key} needs front_end.interposing_winding_ohm too. "
                    "Take it from the data sheet, or measure the winding with an ohmmeter"
                )
        if self.inputs is None:
            return
        if not isinstance(self.inputs, list | tuple) or len(self.inputs) not in (3, 6):
            raise SettingsError(
                'front_end.inputs must list three or six names, as in ["hv_a", "lv_a", "lv_b"]'
            )
        object.__setattr__(self, "inputs", tuple(str(name).strip().lower() for name in self.inputs))
        wired = [name for name in self.inputs if name != "none"]
        if (
            not wired
            or len(set(wired)) < len(wired)
            or not any(set(wired) <= set(kind) for kind in (CHANNELS, _DIFFERENTIAL))
        ):
            raise SettingsError(
                f"front_end.inputs must name different CTs ({', '.join(CHANNELS)}) or different differential "
                f"currents ({', '.join(_DIFFERENTIAL)}), and none for an unused input"
            )

    @property
    def interposing_ratio(self) -> float:
        return (self.interposing_turns or _USUAL_INTERPOSING_TURNS) / (self.interposing_passes or 1)

    @property
    def differential(self) -> bool:
        """Whether the inputs carry differential currents, summed by the CT wiring and scaled like the HV side."""
        return any(name in _DIFFERENTIAL for name in self.inputs or ())

    @property
    def has_every_ct(self) -> bool:
        return set(self.inputs or CHANNELS) == set(CHANNELS)

    def channels(self, count: int | None = None) -> tuple[int, ...]:
        """The channel, or -1, that each input feeds on a board with `count` inputs."""
        names = self.inputs or CHANNELS
        if len(names) > (count or 6):
            raise SettingsError(
                f"this board has {count} inputs. Say what is wired to them in front_end.inputs, "
                'as in ["diff_a", "diff_b", "diff_c"]'
            )
        known = _DIFFERENTIAL if self.differential else CHANNELS
        return tuple(known.index(name) if name in known else -1 for name in names) + (-1,) * (
            (count or 6) - len(names)
        )


@dataclass(frozen=True)
class Settings:
    """A nameplate and its protection settings. The defaults are the plant of the RoCoPA paper."""

    frequency_hz: float = 50
    rating_mva: float = 500
    hv_kv: float = 400
    lv_kv: float = 230
    vector_group: VectorGroup = VectorGroup("YN", "d", 1)
    hv_ct: CtRatio = CtRatio(1200, 5)
    lv_ct: CtRatio = CtRatio(1200, 5)
    reversed_cts: tuple[str, ...] = ()  # names from CHANNELS, wired positive out of the transformer
    protection: Protection = field(default_factory=Protection)
    front_end: FrontEnd = field(default_factory=FrontEnd)
    plant: Plant = field(default_factory=Plant)
    ct_connections: tuple[str, str] = ("star", "star")  # HV and LV
    phase_rotation: str = "ABC"

    def __post_init__(self) -> None:
        if self.frequency_hz not in (50, 60):
            raise SettingsError(f"frequency_hz must be 50 or 60, not {self.frequency_hz!r}")
        check_range("transformer.rating_mva", self.rating_mva, 1e-5, 5000)
        check_range("transformer.hv_kv", self.hv_kv, 1e-3, 1500)
        check_range("transformer.lv_kv", self.lv_kv, 1e-3, 1500)
        if self.lv_kv > self.hv_kv:
            raise SettingsError(
                f"transformer.lv_kv = {self.lv_kv:g} is above hv_kv = {self.hv_kv:g}. "
                "Swap the sides, or write kilovolts if these are volts"
            )
        for name in self.reversed_cts:
            if name not in CHANNELS:
                raise SettingsError(f"ct.reversed holds {name!r}. Use hv, lv or any of {', '.join(CHANNELS)}")
        if self.phase_rotation not in ("ABC", "ACB"):
            raise SettingsError(f'phase_rotation must be "ABC" or "ACB", not {self.phase_rotation!r}')
        for side, connection in zip(("hv", "lv"), self.ct_connections, strict=True):
            if connection not in CT_CONNECTIONS:
                raise SettingsError(
                    f'ct.{side}_connection must be "star", "delta", "delta-ab" or "delta-ac", not {connection!r}'
                )
        self._check_ct_match()
        object.__setattr__(self, "protection", self.protection.fitted_to(self.plant, self.rating_mva))

    def scaled_levels(self, factor: float) -> "Settings":
        return replace(self, protection=self.protection.scaled_levels(factor))

    def _check_ct_match(self) -> None:
        low, high = FULL_SCALE_RANGE_PU
        sides = zip(
            ("hv", "lv"), (self.hv_ct, self.lv_ct), self.rated_secondary_a, self.full_scale_a, strict=True
        )
        for side, ct, rated_a, full_scale_a in sides:
            span_pu = full_scale_a / (math.sqrt(2) * rated_a)
            if not low <= span_pu <= high:
                raise SettingsError(
                    f"CT mismatch too large for the arithmetic: ct.{side} = {ct} gives {rated_a:.3g} A at rated "
                    f"load, so the input spans {span_pu:.3g} pu, outside {low:g} to {high:g}. Check the CT ratio "
                    f"and the rating, and that the two ratios are not swapped, or set front_end.{side}_full_scale_a"
                )

    @property
    def rated_primary_a(self) -> tuple[float, float]:
        """Rated rms line current, HV and LV."""
        per_kv = self.rating_mva * 1000 / math.sqrt(3)
        return per_kv / self.hv_kv, per_kv / self.lv_kv

    @property
    def ct_hours(self) -> tuple[int, int]:
        return CT_CONNECTIONS[self.ct_connections[0]], CT_CONNECTIONS[self.ct_connections[1]]

    @property
    def rated_ct_a(self) -> tuple[float, float]:
        """Rated rms current in a CT's own secondary, HV and LV."""
        hv, lv = self.rated_primary_a
        return hv / self.hv_ct.turns, lv / self.lv_ct.turns

    @property
    def rated_secondary_a(self) -> tuple[float, float]:
        """Rated rms current at the relay, HV and LV."""
        hv, lv = (
            amperes * math.sqrt(3 if hours else 1)
            for amperes, hours in zip(self.rated_ct_a, self.ct_hours, strict=True)
        )
        return hv, lv

    @property
    def full_scale_a(self) -> tuple[float, float]:
        """Peak secondary amperes at the ADC's limit, HV and LV: as set, or with burdens sized for 20 pu."""

        def sized(rated_a: float, ct: CtRatio) -> float:
            low, high = (multiple * ct.secondary_a for multiple in _BURDEN_RANGE)
            span_a = min(max(DEFAULT_FULL_SCALE_PU * rated_a, low), high)
            if ct.turns == 1 and not FULL_SCALE_RANGE_PU[0] <= span_a / rated_a <= FULL_SCALE_RANGE_PU[1]:
                span_a = DEFAULT_FULL_SCALE_PU * rated_a  # there is no CT for a burden to suit
            return math.sqrt(2) * span_a

        hv, lv = self.rated_secondary_a
        return (
            self.front_end.hv_full_scale_a or sized(hv, self.hv_ct),
            self.front_end.lv_full_scale_a or sized(lv, self.lv_ct),
        )

    @property
    def interposing_ratios(self) -> tuple[float, ...]:
        """HV and LV. A clamp is its own interposing CT."""
        return tuple(
            1 if ct.is_clamp else self.front_end.interposing_ratio for ct in (self.hv_ct, self.lv_ct)
        )

    @property
    def burden_ohm(self) -> tuple[float, ...]:
        """Across each interposing CT, HV and LV."""
        return tuple(
            HALF_SPAN_V * ratio / amperes
            for ratio, amperes in zip(self.interposing_ratios, self.full_scale_a, strict=True)
        )

    @property
    def interposing_loop_ohm(self) -> tuple[float, ...] | None:
        """Winding and burden, HV and LV. Like the next two, it is None where the CTs' data are not stated."""
        winding_ohm = self.front_end.interposing_winding_ohm
        return tuple(winding_ohm + ohm for ohm in self.burden_ohm) if winding_ohm else None

    @property
    def interposing_time_constant_s(self) -> tuple[float, ...] | None:
        henries, loops_ohm = self.front_end.interposing_inductance_h, self.interposing_loop_ohm
        return tuple(henries / ohm for ohm in loops_ohm) if henries and loops_ohm else None

    @property
    def interposing_saturation_pu(self) -> tuple[float, ...] | None:
        """The sinusoid that just saturates them, over rated current."""
        volts, loops_ohm = self.front_end.interposing_saturation_v, self.interposing_loop_ohm
        if not (volts and loops_ohm):
            return None
        return tuple(
            volts / ohm * ratio / rated_a
            for ohm, ratio, rated_a in zip(
                loops_ohm, self.interposing_ratios, self.rated_secondary_a, strict=True
            )
        )
