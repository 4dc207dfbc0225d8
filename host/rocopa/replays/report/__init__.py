"""The event report: one HTML page that needs nothing else."""

import json
from collections.abc import Sequence
from html import escape
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from string import Template

from plotly.offline import get_plotlyjs

from fixedpoint_ref.units import CONDITIONS, FRAME_S
from rocopa.outputs import write_files
from rocopa.replays.event import Event
from rocopa.replays.holds import Approach, approaches
from rocopa.replays.report.data import page_data
from rocopa.settings_file import flat_table


def _text(value: object) -> str:
    return escape("".join(c if c.isprintable() else "?" for c in str(value)))


def _rows(facts: dict[str, str]) -> str:
    return "".join(f"<tr><th>{_text(name)}</th><td>{_text(text)}</td></tr>" for name, text in facts.items())


def _kind(event: Event) -> str:
    signals = event.result.signals
    frame = signals["fundamental"].argmax()
    if signals["conditions"][frame] & CONDITIONS["external"]:
        return "A large current passed through the zone, as in an external fault."
    if signals["conditions"][frame] & CONDITIONS["inrush"]:
        return "The operate current was lopsided, as inrush is."
    return "The operate current did not look like a fault for long enough."


def _reason(event: Event, nearness: list[Approach]) -> str:
    if event.result.trip:
        return f"By {event.reason}."
    if event.result.out_of_service:
        return f"A self-test stopped protection: {event.result.out_of_service}."
    if event.result.held_s:
        return "An element operated, but an input was still in doubt when the record ended."
    if above := [each.element for each in nearness if (each.share or 0) > 1]:
        subject = "each" if above[1:] else "it"
        return f"{_kind(event)} {', '.join(above)} rose above the level set, but {subject} was held back."
    if measured := [each for each in nearness if each.share and each.element != "recurring"]:
        nearest = max(measured, key=lambda each: each.share or 0)
        return (
            f"No element reached its level. The nearest was {nearest.element}, at {nearest.share:.0%} of it."
        )
    return "No element operated."


def _elements(event: Event, nearness: list[Approach]) -> str:
    rows = []
    for each in nearness:
        share = "" if each.share is None else f"{each.share:.0%}"
        time_ms = None if each.frame is None else 1000 * (each.frame * FRAME_S - (event.trigger_s or 0))
        when = "" if time_ms is None else f'<button data-ms="{time_ms:.3f}">{time_ms:.1f} ms</button>'
        kind = ' class="trip"' * each.operated
        rows.append(
            f"<tr{kind}><th>{each.element}</th><td>{share}</td><td>{when}</td><td>{_text(each.words)}</td></tr>"
        )
    return (
        "".join(rows)
        or '<tr><td colspan="4">The published scheme has one element, which SF alone decides.</td></tr>'
    )


def _section(event: Event, template: Template, most_points: int) -> str:
    nearness, facts = approaches(event.result), event.details()
    facts.pop("element", None)
    if event.trigger_s is not None:
        facts["trigger"] = (
            f"at {1000 * event.trigger_s:.1f} ms. This table alone counts from the first sample"
        )
    if event.started:
        facts["recorded"] = event.started.isoformat(" ", "milliseconds")
    data, notes = page_data(event, most_points)
    return template.substitute(
        name=_text(event.name),
        kind="trip" if event.result.trip else "held",
        verdict=_text(event.verdict[0].upper() + event.verdict[1:]),
        reason=_text(_reason(event, nearness)),
        warnings="".join(
            f'<p class="warning">{_text(text)}</p>'
            for text in (event.audited.warnings if event.audited else ())
        ),
        facts=_rows(facts),
        elements=_elements(event, nearness),
        notes=_text(" ".join(notes)),
        settings=_rows({key: json.dumps(value) for key, value in flat_table(event.result.settings).items()}),
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )


def write_report(events: Sequence[Event], path: Path, most_points: int = 52_000) -> None:
    """The events share `most_points` for each trace, which keeps the page under 10 MB."""
    page, section, script = (
        files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "event.html", "page.js")
    )
    sections = (_section(event, Template(section), most_points // len(events)) for event in events)
    text = Template(page).substitute(
        title=_text(Path(events[0].name).name if len(events) == 1 else f"{len(events)} events"),
        sections="\n".join(sections),
        version=version("rocopa"),
        plotly=get_plotlyjs(),
        script=script,
    )
    write_files({path: text})
