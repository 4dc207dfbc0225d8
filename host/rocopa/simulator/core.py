"""The magnetising curve of a limb, as straight segments."""

from dataclasses import dataclass

import numpy as np

from fixedpoint_ref.units import Floats

from .scenario import Transformer

# Table 13 of the RoCoPA paper, read as peak values.
PAPER_FLUX_PU = (0.43, 0.56, 0.67, 0.77, 0.89, 1.0, 1.1, 1.22, 1.34)
PAPER_CURRENT_PU = (0.004, 0.007, 0.0139, 0.0167, 0.042, 0.0565, 0.076, 0.152, 0.25)
MODERN_FLUX_OF_KNEE = (0.9, 1.0)
MODERN_CURRENT_PU = (0.003, 0.02)
_KNOTS = 2 * len(PAPER_FLUX_PU)


@dataclass(frozen=True)
class CoreCurve:
    """Segment k spans edges k to k + 1, where current = slope * flux + intercept. Unused edges are infinite."""

    edges_pu: Floats
    slopes_pu: Floats
    intercepts_pu: Floats

    def current_pu(self, flux_pu: Floats) -> Floats:
        segment = np.searchsorted(self.edges_pu, flux_pu) - 1
        return self.slopes_pu[segment] * flux_pu + self.intercepts_pu[segment]


def core_curve(transformer: Transformer, rating_pu: float = 1.0) -> CoreCurve:
    if transformer.knee_pu is None:
        flux, current = np.array(PAPER_FLUX_PU), np.array(PAPER_CURRENT_PU)
    else:
        flux, current = transformer.knee_pu * np.array(MODERN_FLUX_OF_KNEE), np.array(MODERN_CURRENT_PU)
    flux, current = (np.concatenate([-half[::-1], half]) for half in (flux, current))
    saturated = 1 / (transformer.air_core_pu - transformer.leakage_pu / 2)
    slopes = np.concatenate([[saturated], np.diff(current) / np.diff(flux), [saturated]])
    intercepts = np.concatenate([current, current[-1:]]) - slopes * np.concatenate([flux, flux[-1:]])
    unused = np.zeros(_KNOTS - len(flux))
    return CoreCurve(
        np.concatenate([[-np.inf], flux, [np.inf], unused + np.inf]),
        np.concatenate([slopes * rating_pu, unused]),
        np.concatenate([intercepts * rating_pu, unused]),
    )
