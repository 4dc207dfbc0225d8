"""What the shape of the operate current says."""

from ..series import peak_hold
from ..units import FLOATING_STAR, PHASOR_PU, Flags
from ..view import View

_NOISE = round(0.012 * PHASOR_PU)


def flat_topped(view: View) -> Flags:
    return view["crest"] < view["fundamental"] + 3 * view["fundamental"] // 32


def unbalanced(view: View, eighths: int = 3) -> Flags:
    """The unequal limbs of an over-fluxed core leave up to a third."""
    positive, negative = view["positive"], view["negative"]
    return (negative > eighths * positive // 8) & (positive > eighths * negative // 8)


def inrush(view: View) -> Flags:
    size = view["fundamental"]
    return (view["second"] >= size // 8 + _NOISE) | (view["offset"] >= size // 2 + PHASOR_PU // 4)


def peaked(view: View) -> Flags:
    return view["crest"] >= view["fundamental"] * (5 + 2 * unbalanced(view)) // 4 + view["offset"] // 2


def overflux(view: View) -> Flags:
    shaped = ~flat_topped(view) & (view["fifth"] >= view["fundamental"] // 8 + _NOISE)
    shaped |= bool(view.parameters.guards & FLOATING_STAR)
    return shaped & ~unbalanced(view) & (view["fundamental"] < 5 * PHASOR_PU)


def surge(view: View) -> Flags:
    return view["operate_peak"] < peak_hold(view["operate_peak"], 32)
