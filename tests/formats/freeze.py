"""Stores what release a827cce showed to its users. It runs on that release, not on this tree:

    PYTHONPATH=RELEASE/host:RELEASE/firmware:RELEASE python tests/formats/freeze.py RELEASE NEW_FOLDER

For a later release, bring the imports and the lists here and in `survey.py` up to date, and fill a new folder.
"""

import contextlib
import inspect
import json
import os
import pkgutil
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import survey

import rocopa
from fixedpoint_ref.settings import Protection, VectorGroup
from rocopa import recordings, simulator
from rocopa.cli import COMMANDS
from rocopa.methods import METHODS, secure
from rocopa.settings_file import to_table
from rocopa_firmware import protocol

MEMBERS = {
    "Simulation": "currents_a inception_s should_trip",
    "Replay": "trip trip_time_s element phases max_sf_hz sf_threshold_hz largest_operate_pu external_fault_s "
    "open_ct_s alarms_s clipped bit_exact first_mismatch signals",
    "Relay": "board build schemes status read_settings write_settings events record_numbers read_record "
    "reset close",
    "Records": "hv_pu lv_pu operate_pu line_pu settings cycle_frames",
    "Decision": "trip index threshold label",
}
ONLY_RETURNED = {"rocopa:Simulation", "rocopa:Replay", "rocopa:Relay", "rocopa:Records"}
# No trip logic feeds these, so they keep their bits. The other signals keep their names and widths.
EXAMPLE = rocopa.Settings()
SIXTY_HZ = rocopa.Settings(frequency_hz=60, vector_group=VectorGroup("D", "yn", 11))
PUBLISHED = rocopa.Settings(protection=Protection("published"))
# Events that any sound scheme judges alike, and by how many milliseconds a trip may move. None is for no trip.
VERDICTS = {
    "terminal-fault-lg": (EXAMPLE, 10),
    "terminal-fault-ll": (SIXTY_HZ, 3),
    "winding-fault": (EXAMPLE, 10),
    "close-onto-terminal-fault": (SIXTY_HZ, 10),
    "terminal-fault": (PUBLISHED, 3),
    "inrush": (EXAMPLE, None),
    "external-fault": (SIXTY_HZ, None),
    "load-step": (EXAMPLE, None),
}


def python_names():
    """Each name's parameters, as [name, kind, optional]; null for what users do not call."""
    names = [f"{m.__name__}:{name}" for m in (rocopa, simulator, recordings) for name in m.__all__]
    names += [f"rocopa:Relay.{name}" for name in MEMBERS["Relay"].split()]
    names += ["rocopa.simulator.scenario:Scenario", "fixedpoint_ref.settings:Settings"]
    names += [
        f"fixedpoint_ref.{name}" for name in ("parameters:derive", "pipeline:run", "pipeline:run_batch")
    ]
    found = dict.fromkeys(names)
    for name in set(names) - ONLY_RETURNED:
        with contextlib.suppress(TypeError, ValueError):
            parameters = inspect.signature(pkgutil.resolve_name(name)).parameters.values()
            found[name] = [[p.name, p.kind.name, p.default is not p.empty] for p in parameters]
    return found


def sent(relay, command, act):
    """The payload that the host sends with a command, while it does something."""
    link = relay._link
    with survey.mock.patch.object(link, "request", wraps=link.request) as request:
        act()
    return next(call.args[1].decode() for call in request.call_args_list if call.args[0] == command)


def injection(relay, event):
    """An event's BEGIN payload with what the release made of it, and its codes."""
    settings, within_ms = VERDICTS[event]
    simulated = rocopa.simulate(event, settings, duration_s=0.16)
    with survey.mock.patch.object(relay, "inject", wraps=relay.inject) as inject:
        begin = sent(relay, 2, lambda: rocopa.replay(simulated.currents_a, settings, port=relay))
    codes = inject.call_args.args[0].astype("<u2")
    signals = survey.Wire(relay).signals(begin, codes)
    trip_ms = survey.trip_ms(signals)
    assert (trip_ms is not None) == simulated.should_trip == (within_ms is not None), event
    print(event, "starts at", round(1000 * simulated.inception_s, 1), "ms and trips at", trip_ms)
    return {
        "begin": begin,
        "widths": survey.widths(signals),
        "signals": survey.digests({n: signals[n] for n in survey.MEASUREMENTS.split() if n in signals}),
        "verdict": {"trip_ms": trip_ms, "within_ms": within_ms},
    }, codes


def wire(out):
    with rocopa.connect() as relay:
        calibration = {"offset_q4": [16, 0, 0, 0, 0, -16], "gain_q12": [4100] * 6}
        payloads = {
            "write_settings": sent(relay, 7, lambda: relay.write_settings(rocopa.Settings())),
            "write_calibration": sent(relay, 8, lambda: relay.write_calibration(calibration)),
        }
        cases, codes = {}, {}
        for event in VERDICTS:
            cases[event], codes[event] = injection(relay, event)
    np.savez_compressed(out / "codes.npz", **codes)
    with rocopa.connect() as relay:
        replies = survey.Wire(relay).reply_keys(**payloads)
    numbers = {name: n for name, n in vars(protocol).items() if name.isupper() and isinstance(n, int)}
    return {"numbers": numbers, "payloads": payloads, "replies": replies, "injections": cases}


def scripts(out):
    """The keys that each script prints. The files that the scripts leave are the stored samples."""
    kept = {"board": ["settings.toml", "flash/rocopa-data"], "bench": ["bench.json"], "fit": ["fitted.json"]}
    keys = {}
    for name, script in survey.SCRIPTS.items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            os.environ["ROCOPA_VIRTUAL_FLASH"] = str(Path(folder, "flash"))
            keys[name] = {"script": script, "keys": survey.json_keys(script)}
            for path in map(Path, kept.get(name, ())):
                shutil.move(path, out / path.name)
    return keys


def freeze(release, out):
    assert Path(rocopa.__file__).is_relative_to(release)
    out.mkdir()
    pages = {page.name: page.read_text(encoding="utf-8") for page in sorted(release.glob("docs/*.md"))}
    del pages["code.md"]  # its examples are firmware
    examples = {n: m[1] for n, text in pages.items() if (m := re.search(r"```python\n(.*?)```", text, re.S))}
    documents = {
        "commands": {command: survey.command_arguments(command) for command in COMMANDS},
        "outputs": scripts(out),
        "python": {"names": python_names(), "members": MEMBERS, "examples": examples},
        "wire": wire(out),
        "names": {"methods": [*METHODS, *secure.ABLATIONS], "events": list(simulator.catalogue.EVENTS)},
        "settings": to_table(rocopa.load_settings(out / "settings.toml")),
    }
    for name, document in documents.items():
        (out / f"{name}.json").write_text(two_levels(document) + "\n", encoding="utf-8")


def two_levels(value, indent=""):
    """JSON with a line for each key of the first two levels."""
    if len(indent) == 2 or not isinstance(value, dict) or not value:
        return json.dumps(value)
    lines = (f"{indent} {json.dumps(key)}: {two_levels(item, indent + ' ')}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    freeze(*(Path(word).resolve() for word in sys.argv[1:]))
