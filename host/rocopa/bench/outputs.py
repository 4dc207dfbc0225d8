"""Tests of what the relay gives out: its trip pin, the output relay's contact, and its alarms."""

import math
from collections.abc import Iterator

import numpy as np

from fixedpoint_ref.units import Floats
from rocopa.bench.checks import Check, Unproven, same, within
from rocopa.bench.rig import Outcome, Rig
from rocopa.bench.waveforms import Stimulus, sine
from rocopa_firmware.live import BLOCK_US

_CONTACT_MS, _SLOWEST_CONTACT_MS = 7.5, 20
_WHOLE_CYCLES_S = 0.4  # at 50 and at 60 Hz, and in whole frames


def _trip(rig: Rig) -> Outcome:
    """On a plain fault, which several elements see."""
    size_pu = min(max(4 * rig.settings.protection.pickup_pu, 2), rig.trim.reach_pu[0])
    outcome = rig.shoot(Stimulus(rig.infeed(np.pad(size_pu * sine(rig.settings.frequency_hz, 0.1), 40))))
    if not outcome.elements:
        raise Unproven(f"no element tripped on a fault of {size_pu:.2g} pu")
    return outcome


def trip_pin(rig: Rig) -> Iterator[Check]:
    """Every shot compares the pad with the relay's own state. This one moves it both ways."""
    element, levels = ", ".join(_trip(rig).elements), ("low", "high")
    cause = "the trip pin does not follow the relay"
    yield same("trip pin", "pad after a trip", "high", levels[rig.status()["trip_pad"]], cause, element)
    rig.relay.reset()
    yield same("trip pin", "pad after a reset", "low", levels[rig.status()["trip_pad"]], cause)


def contact(rig: Rig) -> Iterator[Check]:
    outcome, states = _trip(rig), ("open", "closed")
    closed = rig.status()["contact_closed"]
    cause = "the contact did not close: check the output driver, the coil's supply and the wire to the contact input"
    yield same("contact", "after a trip", "closed", states[closed], cause)
    rig.relay.reset()
    rig.relay.wait(0.1)
    opens = not rig.status()["contact_closed"]
    cause = "the contact stays closed: it is welded, or its normally closed side is wired"
    yield same("contact", "after a reset", "open", states[not opens], cause)
    if closed and opens:
        # The first block that is counted is the one in which the pin rose.
        closing_ms = max(outcome.open_blocks - 0.5, 0) * BLOCK_US / 1000
        cause = f"the contact took {closing_ms:.0f} ms to close: check the coil's voltage"
        yield within(
            "contact", "trip pin to contact", _CONTACT_MS, closing_ms, (0, _SLOWEST_CONTACT_MS), "ms", cause
        )


def _alarm(rig: Rig, name: str, case: str, sides_pu: Floats, seconds: float, hertz: float | None) -> Check:
    stimulus = Stimulus(sides_pu, hertz, math.ceil(seconds / _WHOLE_CYCLES_S) + 1)
    raised = name in rig.observe(stimulus).alarms
    cause = f'the {name} alarm was not raised: check its settings, then run "rocopa flash"'
    return same("alarm", f"{name}, {case}", "raised", "raised" if raised else "silent", cause)


def alarms(rig: Rig) -> Iterator[Check]:
    protection, hertz = rig.settings.protection, rig.settings.frequency_hz
    fundamental, fifth = sine(hertz, _WHOLE_CYCLES_S), sine(5 * hertz, _WHOLE_CYCLES_S)
    size_pu = max(1.25 * protection.differential_alarm_pu, protection.differential_alarm_pu + 0.05)
    sides_pu = rig.infeed(size_pu * fundamental)
    yield _alarm(rig, "standing_differential", f"{size_pu:.2g} pu", sides_pu, protection.alarm_s, hertz)
    size_pu = protection.overflux_alarm_pu * 1.4 + 0.05
    sides_pu = rig.infeed(size_pu * (fundamental / 2 + fifth))
    yield _alarm(rig, "overflux", f"{size_pu:.2g} pu of fifth", sides_pu, protection.alarm_s, None)


def open_ct(rig: Rig) -> Iterator[Check]:
    """The open input keeps a trace of current, since one that is quite still counts as frozen."""
    hertz = rig.settings.frequency_hz
    sides_pu = np.outer([1, 0.05], sine(hertz, _WHOLE_CYCLES_S))
    yield _alarm(rig, "open_ct", rig.hookup.input_name(0), sides_pu, _WHOLE_CYCLES_S, hertz)
