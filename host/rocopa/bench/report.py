"""A bench run as one HTML file that needs nothing else, and as JSON."""

import base64
import io
import itertools
import json
from dataclasses import asdict, dataclass, field
from datetime import datetime
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from matplotlib.figure import Figure

from fixedpoint_ref.settings import Settings
from rocopa import __version__
from rocopa.bench.figures import characteristic_figure, trip_time_figure
from rocopa.bench.rig import Check
from rocopa.settings_file import to_table

FORMAT_VERSION = 1
VERDICTS = {True: "pass", False: "FAIL", None: "not run"}


@dataclass
class Report:
    settings: Settings
    relay: str
    build: str
    generator: str
    wiring: list[str]
    checks: list[Check] = field(default_factory=list)
    stopped: str | None = "it was cut short"  # why the run is incomplete
    started: str = field(default_factory=lambda: datetime.now().astimezone().isoformat(" ", "seconds"))

    @property
    def summary(self) -> str:
        passed, failed, skipped = ([check.passed for check in self.checks].count(value) for value in VERDICTS)
        return f"{passed} passed, {failed} failed, {skipped} not run"

    @property
    def verdict(self) -> str:
        if any(check.passed is False for check in self.checks):
            return "FAIL"
        return "INCOMPLETE" if self.stopped or not any(check.passed for check in self.checks) else "PASS"


def shown(value: float | str | None, unit: str = "") -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    return f"{value:.3g} {unit}".strip()


def _picture(figure: Figure, text: str) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return f'<img alt="{text}" src="data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}">'


def _cells(*texts: object, tag: str = "td") -> str:
    return "".join(f"<{tag}>{escape(str(text))}</{tag}>" for text in texts)


def _verdict_cell(passed: bool | None) -> str:
    return f'<td class="{VERDICTS[passed].lower().replace(" ", "-")}">{VERDICTS[passed]}</td>'


def _tests(checks: list[Check]) -> tuple[str, str]:
    """The overview's rows, and the details."""
    order = list(dict.fromkeys(check.test for check in checks))
    overview, details = [], []
    for test, group in itertools.groupby(sorted(checks, key=lambda c: order.index(c.test)), lambda c: c.test):
        members = list(group)
        results = [check.passed for check in members]
        passed = False if False in results else (True if True in results else None)
        cause = next((check.message for check in members if check.passed is passed), "")
        overview.append(
            f"<tr>{_cells(test, f'{results.count(True)} of {len(results)}')}{_verdict_cell(passed)}{_cells(cause)}</tr>"
        )
        details.append(f'<tr><th colspan="6">{escape(test)}</th></tr>')
        for c in members:
            limits = f"{c.limits[0]:.3g} to {c.limits[1]:.3g}" if c.limits else ""
            values = _cells(c.case, shown(c.expected, c.unit), limits, shown(c.measured, c.unit))
            details.append(f"<tr>{values}{_verdict_cell(c.passed)}{_cells(c.message)}</tr>")
    return "\n".join(overview), "\n".join(details)


def _html(report: Report) -> str:
    facts = {
        "Relay": report.relay,
        "Firmware build": report.build,
        "Generator": report.generator,
        "Started": report.started,
        "Host": f"rocopa {__version__}",
    }
    if report.stopped:
        facts["Incomplete"] = report.stopped
    settings = []
    for name, value in to_table(report.settings, derived=True).items():
        text = (
            ", ".join(f"{key} = {json.dumps(item)}" for key, item in value.items())
            if isinstance(value, dict)
            else value
        )
        if text and name != "format_version":
            settings.append(f"<tr>{_cells(name, tag='th')}{_cells(text)}</tr>")
    plotted = [check for check in report.checks if check.x is not None and check.measured is not None]
    pictures = []
    if points := [check for check in plotted if check.test in ("pickup", "slope")]:
        pictures.append(
            _picture(
                characteristic_figure(report.settings, points), "The characteristic and its measured points"
            )
        )
    if points := [check for check in plotted if check.test == "trip time"]:
        pictures.append(_picture(trip_time_figure(points), "Trip time against current"))
    overview, details = _tests(report.checks)
    return Template(files(__package__).joinpath("report.html").read_text(encoding="utf-8")).substitute(
        verdict=report.verdict,
        verdict_class=report.verdict.lower(),
        summary=report.summary,
        facts="\n".join(f"<tr>{_cells(name, tag='th')}{_cells(text)}</tr>" for name, text in facts.items()),
        overview=overview,
        pictures="\n".join(pictures),
        details=details,
        settings="\n".join(settings),
        wiring=escape("\n".join(report.wiring)),
    )


def write_json(report: Report, path: Path) -> None:
    fields = asdict(report) | {
        "format_version": FORMAT_VERSION,
        "settings": to_table(report.settings, derived=True),
        "verdict": report.verdict,
    }
    path.write_text(json.dumps(fields, indent=1), encoding="utf-8")


def write_html(report: Report, path: Path) -> None:
    path.write_text(_html(report), encoding="utf-8")
