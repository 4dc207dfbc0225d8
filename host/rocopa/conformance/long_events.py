"""Test vectors that outlast the timers. Each starts one, and then keeps up a current that shows when it ends."""

import numpy as np

from fixedpoint_ref.units import RATE_HZ, Floats
from rocopa.conformance.waves import Recipe, Waves, in_zone, some_phases

Random = np.random.Generator


def _after_dc(waves: Waves, random: Random) -> Floats:
    offset = random.uniform(0.3, 0.8) * waves.through[:, :1] * waves.between(0, 5)
    leak = random.uniform(0.1, 0.6) * np.sin(waves.hv) * some_phases(random) * waves.between(4)
    return waves.through + offset + in_zone(leak)


def _after_wide_inrush(waves: Waves, random: Random) -> Floats:
    size, knee = (
        waves.ramp([5, 8], [random.uniform(7, 12), 1]),
        waves.ramp([5, 8], [random.uniform(-0.6, -0.3), 0.5]),
    )
    return random.integers(2) * 0.5 * waves.through + in_zone(size * waves.pulses(knee) * waves.between(1))


def _creeping_overflux(waves: Waves, random: Random) -> Floats:
    shape = np.sin(waves.hv) + random.uniform(0.16, 0.2) * np.sin(5 * waves.hv)
    return 0.5 * waves.through + in_zone(waves.ramp([3, 12], [0, random.uniform(0.8, 1.5)]) * shape)


def _after_failed_ct(waves: Waves, random: Random) -> Floats:
    """The load loses under a quarter of itself, and between a quarter and a half while the fault lasts."""
    load = waves.ramp([1, 1.01, 16, 16.01], [1, 5, 5, 1])
    lost = (
        waves.ramp([16, 16.01], [random.uniform(0.3, 0.45), random.uniform(0.1, 0.2)])
        * load
        * waves.between(1.3)
    )
    shape = np.sin(waves.hv) + waves.between(0, 5) * waves.pulses(0.3)
    return load * waves.through - in_zone(lost * shape * some_phases(random))


def _standing_differential(waves: Waves, random: Random) -> Floats:
    return random.uniform(0.3, 0.8) * waves.through + in_zone(random.uniform(0.3, 1) * np.sin(waves.hv))


def _rare_bursts(waves: Waves, random: Random) -> Floats:
    """The gaps between them lengthen from 7 cycles to 9."""
    starts = np.cumsum(np.linspace(7, 9, 16) + random.uniform(0, 0.125))
    burning = sum(waves.between(start, start + 0.5) for start in starts)
    return waves.through + in_zone(random.uniform(1, 3) * burning * np.sin(waves.hv) * some_phases(random))


def _rare_disturbances(waves: Waves, random: Random) -> Floats:
    """Steps of load, each within a few frames of a second after the delta filter has forgotten the last."""
    gaps = round(RATE_HZ * (1 + 1 / waves.settings.frequency_hz)) + random.permutation([-4, -3, -2, -1])[:3]
    steps = np.searchsorted(np.cumsum([300, *gaps]), np.arange(len(waves.time_s)))
    return (0.6 + steps % 2 * 0.8) * waves.through


LONG_EVENTS: dict[str, Recipe] = {
    "long after DC": (125, _after_dc),
    "long after a wide inrush": (125, _after_wide_inrush),
    "long over-fluxing": (135, _creeping_overflux),
    "long after a failed CT": (70, _after_failed_ct),
    "standing differential": (130, _standing_differential),
    "rare bursts": (135, _rare_bursts),
    "rare disturbances": (190, _rare_disturbances),
}
