"""The order of the tests, and the run that collects their results."""

from collections.abc import Callable, Iterator, Sequence

from rocopa.bench import dynamics, measuring, thresholds
from rocopa.bench.generators import Generator, Skipped
from rocopa.bench.hookup import Hookup
from rocopa.bench.rig import Check, Rig
from rocopa.device.relay import Relay

TESTS: dict[str, Callable[[Rig], Iterator[Check]]] = {
    "wiring": measuring.wiring,
    "metering": measuring.metering,
    "pickup": thresholds.pickup,
    "slope": thresholds.slope,
    "high-set": thresholds.high_set,
    "trip-time": dynamics.trip_time,
    "inrush": dynamics.inrush,
    "external-fault": dynamics.external_fault,
    "off-frequency": dynamics.off_frequency,
}
_ON_EVERY_PHASE = ("wiring", "metering", "pickup")  # the others test logic that the phases share


def run_plan(
    relay: Relay,
    generator: Generator,
    hookups: Sequence[Hookup],
    tests: Sequence[str],
    show: Callable[[str], None],
) -> Iterator[Check]:
    for hookup in hookups:
        chosen = [
            name for name in TESTS if name in tests and (hookup is hookups[0] or name in _ON_EVERY_PHASE)
        ]
        if not chosen:
            continue
        for line in hookup.instructions():
            show(line)
        generator.rewire(hookup)
        wired = True
        for name in chosen:
            try:
                if not wired:
                    raise Skipped("the wiring is wrong")
                for check in TESTS[name](Rig(relay, generator, hookup)):
                    wired &= name != "wiring" or bool(check.passed)
                    yield check
            except Skipped as reason:
                yield Check(
                    name.replace("-", " "), f"phase {hookup.phase}", None, None, None, message=str(reason)
                )
    relay.reset()
