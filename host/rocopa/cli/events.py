import argparse
from dataclasses import asdict
from datetime import timedelta

from rocopa.cli import operate
from rocopa.cli.output import print_json, print_table

add_arguments = operate.add_arguments


def run(arguments: argparse.Namespace) -> int:
    with operate.open_relay(arguments) as relay:
        status, events = relay.status(), relay.events()
    # A board has no calendar, so only the events since its last boot can be dated.
    booted = operate.booted_at(status).astimezone()
    times = [
        (booted + timedelta(seconds=e.uptime_s)).isoformat(" ", "seconds")
        if e.boot == status["boot"]
        else None
        for e in events
    ]
    if arguments.json:
        for event, time in zip(events, times, strict=True):
            print_json({**asdict(event), "time": time})
    else:
        rows = [
            (e.boot, f"{e.uptime_s:9.3f}", (time or "")[:19], e.name, e.detail)
            for e, time in zip(events, times, strict=True)
        ]
        print_table(("boot", "uptime (s)", "local time", "event", "detail"), rows, left=5)
    return 0
