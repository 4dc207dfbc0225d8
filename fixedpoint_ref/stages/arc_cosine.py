"""Published scheme, eq. 15."""

import numpy as np

from ..parameters import Parameters
from ..units import Ints


def arc_cosine(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    gap = np.clip(-signals["weight_real"], 0, 10_000_000)
    root = np.sqrt(gap).astype(np.int64)
    return {"frequency": root + gap // 1024 * root * 21 // 2**26}
