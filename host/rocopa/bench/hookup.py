"""How two generator channels are wired to test one phase, and the single-phase factors that follow."""

import itertools
from dataclasses import dataclass

import numpy as np

from fixedpoint_ref.parameters import derive
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.stages.compensate import turn_matrix_q12
from fixedpoint_ref.units import CHANNELS, Floats
from rocopa.emulation import analog
from rocopa.errors import InputError


@dataclass(frozen=True)
class Feed:
    """One generator channel, on one side's inputs."""

    shares: dict[int, float]  # of the channel's signal, by relay channel
    factor: float  # operate current for each pu of signal; its sign is the direction
    volts_per_pu: float

    @property
    def main_channel(self) -> int:
        return max(self.shares, key=self.shares.__getitem__)


@dataclass(frozen=True)
class Hookup:
    phase: str
    hv: Feed
    lv: Feed | None  # None if the board lacks the inputs for a through current
    settings: Settings

    @property
    def feeds(self) -> list[Feed]:
        return [self.hv, self.lv] if self.lv else [self.hv]

    def input_name(self, channel: int) -> str:
        number = self.settings.front_end.channels().index(channel)
        return f"input {number + 1} ({(self.settings.front_end.inputs or CHANNELS)[number]})"

    def volts(self, sides_pu: Floats) -> Floats:
        """Both generator channels, for each side's share of this phase's operate current."""
        scales = [feed.volts_per_pu / feed.factor if feed else 0 for feed in (self.hv, self.lv)]
        return analog.MIDDLE_V + sides_pu * np.array(scales)[:, None]

    def channel_volts(self, generator_volts: Floats) -> Floats:
        """What the six relay channels get."""
        volts = np.full((6, generator_volts.shape[1]), analog.MIDDLE_V)
        for feed, signal in zip(self.feeds, generator_volts, strict=False):
            for channel, share in feed.shares.items():
                volts[channel] += share * (signal - analog.MIDDLE_V)
        return volts

    def instructions(self) -> list[str]:
        lines = [f"Wiring for phase {self.phase} of {self.settings.vector_group}:"]
        for number, feed in enumerate(self.feeds, 1):
            inputs = (
                self.input_name(c) + ("" if share == 1 else " at half amplitude")
                for c, share in feed.shares.items()
            )
            lines.append(f"  CH{number} to {' and '.join(inputs)}; single-phase factor {feed.factor:+.3f}")
        if any(len(feed.shares) > 1 for feed in self.feeds):
            lines.append("  For half amplitude, add 1.69 kOhm from that input's ADC pin to the bias.")
        return [
            *lines,
            "  Join the grounds. Leave every other input at the bias, and disconnect the trip circuit.",
        ]


def _feed(settings: Settings, side: int, phase: int) -> Feed | None:
    """The simplest wiring whose operate current lies along the phase, so that the two sides can cancel."""
    parameters = derive(settings)
    two = turn_matrix_q12(parameters.turn[side]) / 4096
    matrix = np.vstack([two, -two.sum(axis=0)]) * np.sign(parameters.gain_q12[3 * side : 3 * side + 3])
    along = np.roll([1, -0.5, -0.5], phase)
    for shares in sorted(itertools.product((1, 0.5, 0), repeat=3), key=np.count_nonzero):
        operate = matrix @ shares
        wired = all(matrix[:, n].any() for n in np.flatnonzero(shares))
        if (
            wired
            and max(shares) == 1
            and abs(operate[phase]) > 0.5
            and np.allclose(operate, operate[phase] * along, atol=0.01)
        ):
            volts_per_pu = (
                analog.MIDDLE_V * np.sqrt(2) * settings.rated_secondary_a[side] / settings.full_scale_a[side]
            )
            return Feed(
                {3 * side + n: s for n, s in enumerate(shares) if s},
                float(operate[phase]),
                float(volts_per_pu),
            )
    return None


def hookup(settings: Settings, phase: str) -> Hookup:
    hv, lv = (_feed(settings, side, "ABC".index(phase)) for side in (0, 1))
    if not hv:
        raise InputError(
            f"one generator channel cannot drive phase {phase} of the HV side with these front_end.inputs and "
            "ct.reversed. Choose other --phases."
        )
    return Hookup(phase, hv, lv, settings)
