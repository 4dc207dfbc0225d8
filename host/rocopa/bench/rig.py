"""A relay, a generator and their wiring: fires shots and reads what the relay made of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import correlate

from fixedpoint_ref.parameters import amperes_per_count
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import FRAME_S, SECURE, Floats
from rocopa.bench.generators import Generator
from rocopa.bench.hookup import Feed, Hookup
from rocopa.bench.waveforms import SWING_V, Steady, Waveform, gate, times
from rocopa.device.metering import Fit, fit_sinusoid
from rocopa.device.relay import Relay
from rocopa.device.stored import calibrated_amperes
from rocopa.emulation import analog
from rocopa.errors import RocopaError

_SETTLE_POLLS = 150
_SETTLED_RESTRAINT = 77  # 0.3 pu
_METERING_S = 2.0
_SNAPSHOTS = 4
_MOST_MISFIT = 0.1


@dataclass(frozen=True)
class Check:
    """One line of the report."""

    test: str
    case: str
    expected: float | str | None
    measured: float | str | None
    passed: bool | None  # None if it was not run
    unit: str = ""
    limits: tuple[float, float] | None = None
    message: str = ""  # the likely cause of a failure, or why it was not run
    x: float | None = None  # where it lies on the test's plot


def within(
    test: str,
    case: str,
    expected: float,
    measured: float | None,
    limits: tuple[float, float],
    unit: str,
    cause: str,
    x: float | None = None,
) -> Check:
    passed = measured is not None and bool(limits[0] <= measured <= limits[1])
    low, high, shown = round(float(limits[0]), 3), round(float(limits[1]), 3), round(float(expected), 3)
    return Check(
        test,
        case,
        shown,
        None if measured is None else round(float(measured), 3) + 0.0,
        passed,
        unit,
        (low, high),
        "" if passed else cause,
        x,
    )


@dataclass(frozen=True)
class Rig:
    relay: Relay
    generator: Generator
    hookup: Hookup

    @property
    def settings(self) -> Settings:
        """What the relay is tested against. The board holds its own."""
        return self.hookup.settings

    @staticmethod
    def reach_pu(feed: Feed) -> float:
        """The largest share of operate current that a generator channel can give."""
        return 0.99 * SWING_V / feed.volts_per_pu * abs(feed.factor)

    @property
    def most_pu(self) -> float:
        return min(map(self.reach_pu, self.hookup.feeds))

    def waveform(self, sides_pu: Floats, hertz: float | None = None) -> Waveform:
        """With `hertz`, a steady sine or level of the same peaks may stand in for it."""
        volts = self.hookup.volts(sides_pu)
        if hertz is None:
            return Waveform(volts)
        hv, lv = (volts[:, abs(sides_pu).sum(axis=0).argmax()] - analog.MIDDLE_V).tolist()
        return Waveform(volts, Steady(hertz, (hv, lv)))

    def _settle(self) -> None:
        """Reset the relay, and wait until it has forgotten the last shot."""
        self.relay.reset()
        for _ in range(_SETTLE_POLLS):
            status = self.relay.status()
            signals = status["signals"]
            if status["tripped"]:
                raise RocopaError(
                    'the relay trips with the generator off. Look for hum or an open input with "rocopa monitor".'
                )
            if (
                status["in_service"]
                and not signals["mode"] & SECURE
                and signals["restraint"] < _SETTLED_RESTRAINT
            ):
                return
            self.relay.wait(0.05)
        raise RocopaError(
            f"the relay does not settle with the generator off ({status['reason'] or 'it reads a current'}). "
            "Every input must rest at the bias."
        )

    def shot(self, waveform: Waveform) -> list[str]:
        """The elements that tripped. A steady sine in one phase is negative sequence too, which is not under test."""
        self._settle()
        self.generator.play(waveform)
        self.relay.wait(waveform.duration_s + 0.02)
        self.generator.stop()
        tripped = self.relay.settle()["tripped"]
        return [name for name in tripped if not (waveform.steady and name == "negative_sequence")]

    def _fit(self, hertz: float) -> Fit:
        settings, running = self.relay.running()
        fits = []
        for _ in range(_SNAPSHOTS):
            self.relay.wait(0.035)
            fits.append(fit_sinusoid(calibrated_amperes(self.relay.snapshot(), settings, running), hertz))
        # Each snapshot starts at another angle, so turn them all to that of the first generator channel.
        turned = [
            fit.phasor * np.exp(-1j * np.angle(fit.phasor[self.hookup.hv.main_channel])) for fit in fits
        ]
        return Fit(
            np.mean([f.offset for f in fits], axis=0),
            np.mean(turned, axis=0),
            np.mean([f.noise for f in fits], axis=0),
        )

    def meter(self, sides_pu: tuple[float, float] = (0, 0), hertz: float = 0) -> Fit:
        """What the relay reads, in amperes, with a steady sine or level on each side."""
        self._settle()
        if any(sides_pu):
            time_s = times(_METERING_S)
            shape = np.cos(2 * np.pi * hertz * time_s) * gate(time_s, 0.1, 0.05)
            self.generator.play(self.waveform(np.outer(sides_pu, shape), hertz))
            self.relay.wait(0.35)  # past the rise, and past the record of any trip
            self.relay.settle()
        fit = self._fit(hertz or self.settings.frequency_hz)
        self.generator.stop()
        self.relay.wait(0.05)
        return fit

    def amperes(self, generator_volts: Floats) -> Floats:
        """The six secondary currents that the generator's volts stand for."""
        counts = (self.hookup.channel_volts(generator_volts) - analog.MIDDLE_V) / analog.VOLTS_PER_COUNT
        return counts * amperes_per_count(self.settings)

    def trip_instant_s(self, waveform: Waveform) -> float | None:
        """Where in the waveform the last trip was decided, from the board's own record of it."""
        numbers = self.relay.record_numbers()
        if not numbers:
            return None
        record, channel = self.relay.read_record(numbers[-1]), self.hookup.hv.main_channel
        seen = record.currents_a[channel]
        sent = np.pad(self.amperes(waveform.volts)[channel], len(seen))
        energy = correlate(sent**2, np.ones(len(seen)), "valid")
        misfit = (energy - 2 * correlate(sent, seen, "valid") + seen @ seen) / (seen @ seen)
        start = int(misfit.argmin())
        return (start - len(seen) + record.trigger_frame) * FRAME_S if misfit[start] < _MOST_MISFIT else None

    def threshold(
        self, make: Callable[[float], Waveform], limits: tuple[float, float], most: float
    ) -> float | None:
        """The level above which `make(level)` trips, or None if nothing up to `most` does or everything does."""
        low, high = limits[0], min(limits[1], most)
        widened = False
        while self.shot(make(low)):
            low, high, widened = low / 1.4, low, True
            if low < limits[0] / 4:
                return None
        while not (widened and high <= limits[0]) and not self.shot(make(high)):
            if high >= most:
                return None
            low, high, widened = high, min(high * 1.4, most), True
        for _ in range(0 if self.generator.by_hand else 3 + widened):
            middle = (low + high) / 2
            low, high = (low, middle) if self.shot(make(middle)) else (middle, high)
        return (low + high) / 2
