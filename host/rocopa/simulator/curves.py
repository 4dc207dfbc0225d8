"""Odd curves of straight segments, for the parts of a circuit that are not linear."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fixedpoint_ref.units import Floats

_KNOTS = 18
_UNLIT_ARC_PU = 300.0
_LIMITING_PU = 30.0


@dataclass(frozen=True)
class Curve:
    """Segment k spans edges k to k + 1, where y = slope * x + intercept. Unused edges are infinite."""

    edges_pu: Floats
    slopes_pu: Floats
    intercepts_pu: Floats

    def at(self, x_pu: Floats) -> Floats:
        segment = np.searchsorted(self.edges_pu, x_pu) - 1
        return self.slopes_pu[segment] * x_pu + self.intercepts_pu[segment]


def odd_curve(x_pu: ArrayLike, y_pu: ArrayLike, last_slope_pu: float, scale: float = 1.0) -> Curve:
    """Through these points and their mirror images. `scale` multiplies y."""
    x, y = (np.concatenate([-half[::-1], half]) for half in (np.asarray(x_pu), np.asarray(y_pu)))
    slopes = np.concatenate([[last_slope_pu], np.diff(y) / np.diff(x), [last_slope_pu]])
    intercepts = np.concatenate([y, y[-1:]]) - slopes * np.concatenate([x, x[-1:]])
    unused = np.zeros(_KNOTS - len(x))
    return Curve(
        np.concatenate([[-np.inf], x, [np.inf], unused + np.inf]),
        np.concatenate([slopes * scale, unused]),
        np.concatenate([intercepts * scale, unused]),
    )


def arc_curve(voltage_pu: float) -> Curve:
    """Voltage against current: next to no current flows until the arc voltage is reached."""
    return odd_curve([voltage_pu / _UNLIT_ARC_PU], [voltage_pu], 0.0)


def limit_curve(current_pu: float) -> Curve:
    """Voltage against current: none up to the limit, and then whatever holds the current there."""
    return odd_curve([current_pu], [0.0], _LIMITING_PU)


NO_VOLTAGE = odd_curve([1e9], [0.0], 0.0)
