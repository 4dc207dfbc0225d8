"""Typical nameplates of each size, among which a campaign takes turns."""

from fixedpoint_ref.settings import CtRatio, Settings, VectorGroup


def _nameplate(
    hz: int, mva: float, hv_kv: float, lv_kv: float, group: str, hv_ct: str, lv_ct: str
) -> Settings:
    return Settings(
        hz, mva, hv_kv, lv_kv, VectorGroup.parse(group), CtRatio.parse(hv_ct), CtRatio.parse(lv_ct)
    )


NAMEPLATES = {
    "lab": (
        _nameplate(50, 0.001, 0.4, 0.23, "YNyn0", "2/1", "3/1"),
        _nameplate(60, 0.002, 0.208, 0.12, "YNd1", "10/5", "15/5"),
        _nameplate(60, 0.003, 0.48, 0.208, "Dyn1", "5/1", "10/1"),
        _nameplate(50, 0.005, 0.4, 0.23, "Dyn11", "10/5", "15/5"),
    ),
    "distribution": (
        _nameplate(50, 0.1, 20, 0.4, "Yzn5", "5/1", "200/1"),
        _nameplate(60, 0.5, 12.47, 0.48, "YNyn0", "30/5", "800/5"),
        _nameplate(50, 1, 11, 0.4, "Dyn11", "75/1", "1500/1"),
        _nameplate(60, 2.5, 13.8, 0.48, "Dyn1", "150/5", "4000/5"),
    ),
    "medium": (
        _nameplate(50, 5, 33, 11, "Dyn11", "100/1", "300/1"),
        _nameplate(60, 20, 69, 13.8, "Dyn1", "250/5", "1200/5"),
        _nameplate(60, 40, 115, 34.5, "YNyn0", "300/5", "800/5"),
        _nameplate(50, 60, 132, 33, "YNd11", "400/1", "1200/1"),
    ),
    "large": (
        _nameplate(60, 100, 230, 69, "Dyn1", "400/5", "1200/5"),
        _nameplate(50, 250, 275, 132, "YNyn0", "600/1", "1200/1"),
        _nameplate(60, 400, 345, 22, "YNd1", "1000/5", "12000/5"),
        _nameplate(50, 500, 400, 21, "YNd11", "1000/1", "16000/1"),
    ),
}
