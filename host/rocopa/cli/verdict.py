"""Gives a replay's verdict, on the terminal or as a report."""

from pathlib import Path

from rocopa.cli.output import print_json, print_note, printable
from rocopa.replays.audit import Audited
from rocopa.replays.event import Event


def doubt(audited: Audited | None) -> str:
    """The warnings themselves go to standard error, which a reader of the verdict may not see."""
    count = len(audited.warnings) if audited else 0
    return f" (with {count} warning{'s' * (count > 1)})" * bool(count)


def print_details(details: dict[str, str]) -> None:
    for label, text in details.items():
        print(printable(f"  {label:<12} {text}"), flush=True)


def print_verdict(event: Event, as_json: bool) -> None:
    if as_json:
        print_json(event.as_json())
        return
    print(printable(f"{event.name}: {event.verdict}{doubt(event.audited)}"))
    print_details(event.details())


def save_report(events: list[Event], path: Path) -> None:
    from rocopa.replays.report import write_report  # only a report needs the plotting library

    write_report(events, path)
    print_note(f"Report: {path}")
