"""`rocopa inspect`: what a recording holds."""

import argparse
from typing import Any

import numpy as np

from rocopa.cli.files import expand
from rocopa.cli.options import add_json, add_recordings
from rocopa.cli.output import describe_os_error, print_error, print_json, print_table, printable
from rocopa.cli.recording_options import add_recording_options, read_options
from rocopa.errors import InputError, warn
from rocopa.recordings import Channel, Recording, load_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recordings(parser)
    add_json(parser)
    add_recording_options(parser)


def run(arguments: argparse.Namespace) -> int:
    options = read_options(arguments)
    status = 0
    files = expand(arguments.files)
    for file in files:
        try:
            recording = load_recording(file, options)
        except (InputError, OSError) as error:
            print_error(describe_os_error(error) if isinstance(error, OSError) else str(error))
            status = InputError.exit_status
            continue
        for fault in dict.fromkeys(channel.fault for channel in recording.channels if channel.fault):
            warn(f"{fault} Until then that channel cannot be used.")
        summary = _summary(file, recording)
        if arguments.json:
            print_json(summary)
        else:
            _print_summary(summary)
            if len(files) > 1:
                print()
    return status


def _summary(file: str, recording: Recording) -> dict[str, Any]:
    steps_s = np.diff(recording.time_s)
    steps_s = steps_s[steps_s > 0]
    return {
        "file": file,
        "format": recording.format,
        "samples": recording.samples,
        "duration_s": float(f"{recording.duration_s:.12g}"),
        "rate_hz": float(f"{1 / np.median(steps_s):.8g}") if len(steps_s) else None,
        "steady_rate": bool(not len(steps_s) or steps_s.max() < 1.01 * steps_s.min()),
        "frequency_hz": recording.frequency_hz,
        "trigger_s": recording.trigger_s,
        "channels": [
            _channel_summary(number, channel) for number, channel in enumerate(recording.channels, 1)
        ],
    }


def _channel_summary(number: int, channel: Channel) -> dict[str, Any]:
    values = channel.values[np.isfinite(channel.values)]
    return {
        "number": number,
        "name": channel.name,
        "unit": channel.unit,
        "min": float(values.min()) if len(values) else None,
        "max": float(values.max()) if len(values) else None,
        "missing": len(channel.values) - len(values),
        "primary": channel.primary,
    }


def _print_summary(summary: dict[str, Any]) -> None:
    facts = [summary["format"], f"{summary['samples']} samples", f"{summary['duration_s']:.6g} s"]
    if summary["rate_hz"]:
        uneven = "" if summary["steady_rate"] else " (median: it has gaps or several rates)"
        facts.append(f"sampled at {summary['rate_hz']:.6g} Hz{uneven}")
    if summary["frequency_hz"]:
        facts.append(f"line frequency {summary['frequency_hz']:g} Hz")
    if summary["trigger_s"]:
        facts.append(f"trigger at {summary['trigger_s']:.6g} s")
    print(printable(f"{summary['file']}: {', '.join(facts)}"))
    rows = [
        (
            channel["number"],
            channel["name"],
            channel["unit"],
            {True: "primary", False: "secondary", None: ""}[channel["primary"]],
            *("-" if channel[end] is None else f"{channel[end]:.6g}" for end in ("min", "max")),
            channel["missing"],
        )
        for channel in summary["channels"]
    ]
    print_table(("#", "name", "unit", "values", "min", "max", "missing"), rows, left=4)
