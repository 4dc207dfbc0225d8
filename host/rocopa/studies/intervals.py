"""Two-sided 95 % confidence intervals that assume no distribution."""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr, betaincinv

Interval = tuple[float, float]
_TAIL = 0.025


def share_interval(count: int, cases: int) -> Interval:
    """Clopper and Pearson's, for the share of which `count` in `cases` were seen."""
    low = betaincinv(count, cases - count + 1, _TAIL) if count else 0
    high = betaincinv(count + 1, cases - count, 1 - _TAIL) if count < cases else 1
    return float(low), float(high)


def median_interval(values: Sequence[float]) -> Interval | None:
    """The innermost pair of order statistics that will do. Fewer than six values have none."""
    rank = np.count_nonzero(bdtr(np.arange(len(values)), len(values), 0.5) <= _TAIL)
    ordered = sorted(values)
    return (ordered[rank - 1], ordered[-rank]) if rank else None
