"""What is known of the plant beyond its nameplate, and what is assumed where nothing is."""

from dataclasses import dataclass

from .fields import check_fields, number


@dataclass(frozen=True)
class Size:
    """The stiffest that a unit of this size and its supply are taken to be."""

    name: str
    below_mva: float
    impedance_pu: float
    source_pu: float


SIZES = (
    Size("lab", 0.1, 0.025, 0.003),
    Size("distribution", 5, 0.04, 0.003),
    Size("medium", 100, 0.07, 0.01),
    Size("large", float("inf"), 0.12, 0.015),
)
LEAST_LIMIT_FACTOR = 20.0


def size_of(rating_mva: float) -> Size:
    return next(size for size in SIZES if rating_mva < size.below_mva)


@dataclass(frozen=True)
class Plant:
    impedance_percent: float | None = number(None, 1, 30, "the transformer's short-circuit impedance")
    inrush_pu: float | None = number(None, 2, 30, "its largest inrush peak, over the peak of rated current")
    fault_level_mva: float | None = number(
        None, 1e-4, 1e6, "the largest three-phase fault level at the HV bus"
    )
    tap_range_percent: float | None = number(None, 0, 30, "how far the taps reach either side of the middle")
    hv_ct_limit_factor: float | None = number(
        None, 2, 500, "accuracy limit factor at the real burden, HV CTs"
    )
    lv_ct_limit_factor: float | None = number(None, 2, 500, "the same for the LV CTs")

    def __post_init__(self) -> None:
        check_fields("plant", self)

    def through_fault_pu(self, rating_mva: float) -> float:
        """The largest symmetrical current that a fault outside the zone draws through it."""
        size = size_of(rating_mva)
        impedance_pu = self.impedance_percent / 100 if self.impedance_percent else size.impedance_pu
        source_pu = rating_mva / self.fault_level_mva if self.fault_level_mva else size.source_pu
        return 1 / (impedance_pu + source_pu)


def required_limit_factor(through_fault_pu: float, rated_share: float) -> float:
    """The CT requirement. `rated_share` is the transformer's rated current over the CT's."""
    return max(LEAST_LIMIT_FACTOR, through_fault_pu) * rated_share
