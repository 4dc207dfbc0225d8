"""How two generator channels are wired to test one phase, and the single-phase factors that follow."""

import itertools
import json
from dataclasses import dataclass, replace

import numpy as np

from fixedpoint_ref.parameters import derive
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.stages.compensate import turn_matrix_q12
from fixedpoint_ref.units import CHANNELS, Floats
from rocopa.emulation import analog
from rocopa.errors import InputError

ALL_INPUTS = "all"  # in place of a phase
_SOURCE_OHM, _FILTER_OHM = 50, 1690


@dataclass(frozen=True)
class Feed:
    """One generator channel, and the inputs that it drives."""

    shares: dict[int, float]  # of the channel's signal, by relay channel
    factor: float  # operate current for each pu of signal; its sign is the direction
    volts_per_pu: float

    @property
    def loading(self) -> float:
        """What a generator of 50 ohms has left, across the halving resistors."""
        halved = sum(share < 1 for share in self.shares.values())
        return 1 / (1 + halved * _SOURCE_OHM / (2 * _FILTER_OHM))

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

    @property
    def title(self) -> str:
        return "all inputs" if self.phase == ALL_INPUTS else f"phase {self.phase}"

    @property
    def wired(self) -> list[int]:
        """The channels that have an input."""
        return [channel for channel in self.settings.front_end.channels() if channel >= 0]

    @property
    def driven(self) -> list[int]:
        return [channel for feed in self.feeds for channel in feed.shares]

    @property
    def followers(self) -> list[int]:
        """The channels that get all of a generator channel's signal, beside its main one."""
        return [
            c
            for feed in self.feeds
            for c, share in feed.shares.items()
            if share == 1 and c != feed.main_channel
        ]

    @property
    def counts_per_pu(self) -> Floats:
        """Of each channel's current."""
        return np.repeat([_volts_per_pu(self.settings, side) for side in (0, 1)], 3) / analog.VOLTS_PER_COUNT

    def input_name(self, channel: int) -> str:
        number = self.settings.front_end.channels().index(channel)
        return f"input {number + 1} ({(self.settings.front_end.inputs or CHANNELS)[number]})"

    def volts(self, sides_pu: Floats) -> Floats:
        """Both generator channels, for each side's share of this phase's operate current."""
        scales = [feed.volts_per_pu / feed.factor if feed else 0 for feed in (self.hv, self.lv)]
        return analog.MIDDLE_V + sides_pu * np.array(scales)[:, None]

    @property
    def shares(self) -> Floats:
        """Of each generator channel, in a row for each relay channel."""
        feeds = [feed.shares if feed else {} for feed in (self.hv, self.lv)]
        return np.array([[shares.get(channel, 0) for shares in feeds] for channel in range(6)], dtype=float)

    def instructions(self) -> list[str]:
        lines = [f"Wiring for {self.title} of {self.settings.vector_group}:"]
        for number, feed in enumerate(self.feeds, 1):
            inputs = (
                self.input_name(c) + ("" if share == 1 else " at half amplitude")
                for c, share in feed.shares.items()
            )
            factor = "" if self.phase == ALL_INPUTS else f"; single-phase factor {feed.factor:+.3f}"
            lines.append(f"  CH{number} to {' and '.join(inputs)}{factor}")
        lines.append("  On each of these, take the CT and its burden away, and add 100 kOhm to the bias.")
        if any(share < 1 for feed in self.feeds for share in feed.shares.values()):
            lines.append("  For half amplitude, add 1.69 kOhm from that input's ADC pin to the bias.")
        return [
            *lines,
            "  Join the grounds. Tie every other input to the bias, and disconnect the trip circuit.",
        ]


def _volts_per_pu(settings: Settings, side: int) -> float:
    return float(
        analog.MIDDLE_V * np.sqrt(2) * settings.rated_secondary_a[side] / settings.full_scale_a[side]
    )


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
            by_channel = {3 * side + n: share for n, share in enumerate(shares) if share}
            return Feed(by_channel, float(operate[phase]), _volts_per_pu(settings, side))
    return None


def inputs_for(settings: Settings, phase: str) -> tuple[str, ...] | None:
    """The fewest CTs that test this phase: those of both sides, if three inputs can take them."""
    every = replace(settings, front_end=replace(settings.front_end, inputs=None))
    hv, lv = (_feed(every, side, "ABC".index(phase)) for side in (0, 1))
    if not hv:
        return None
    channels = [*hv.shares, *(lv.shares if lv and len(hv.shares) + len(lv.shares) <= 3 else ())]
    return (*(CHANNELS[channel] for channel in channels), "none", "none")[:3]


def hookup(settings: Settings, phase: str) -> Hookup:
    hv, lv = (_feed(settings, side, "ABC".index(phase)) for side in (0, 1))
    if not hv:
        working = inputs_for(settings, phase)
        advice = (
            f"On a {settings.vector_group}, it needs inputs = {json.dumps(working)}"
            if working
            else "Choose other --phases"
        )
        raise InputError(
            f"one generator channel cannot drive phase {phase} of the HV side with these front_end.inputs and "
            f"ct.reversed. {advice}."
        )
    return Hookup(phase, hv, lv, settings)


def open_ct_hookup(settings: Settings) -> Hookup | None:
    """An open CT is one dead input among five live ones, which must balance. Its signals are in pu of line current."""
    signs = [channel in settings.reversed_cts for channel in CHANNELS]
    odd = [n for n in range(6) if signs[n // 3 * 3 :][:3].count(signs[n]) == 1]
    if len(odd) > 1:
        return None
    # On a shifted side, the operate current that is left is too near the least that counts as an open CT.
    in_step = 3 * (derive(settings).turn[0] % 2)
    lone, volts_per_pu = odd[0] if odd else in_step, _volts_per_pu(settings, 0)
    five = {channel: 1.0 for channel in range(6) if channel != lone}
    return Hookup(ALL_INPUTS, Feed(five, 1, volts_per_pu), Feed({lone: 1.0}, 1, volts_per_pu), settings)
