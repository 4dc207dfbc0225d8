"""Stores what release 0.1.0 (commit 3b70555) showed to its users. It runs on that release, not on this tree:

    PYTHONPATH=RELEASE/host:RELEASE/firmware:RELEASE python tests/formats/freeze.py RELEASE NEW_FOLDER

For a later release, bring the imports and the lists here and in `survey.py` up to date, and fill a new folder.
"""

import contextlib
import inspect
import itertools
import json
import os
import pkgutil
import re
import shutil
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import survey

import rocopa
from fixedpoint_ref.pipeline import run
from rocopa import recordings, simulator
from rocopa.cli import COMMANDS
from rocopa.settings_file import to_table
from rocopa_firmware import protocol

MEMBERS = {
    "Simulation": "currents_a inception_s should_trip",
    "Replay": "trip trip_time_s element phases max_sf_hz sf_threshold_hz largest_operate_pu external_fault_s "
    "open_ct_s clipped bit_exact first_mismatch signals",
    "Relay": "board build status read_settings write_settings events record_numbers read_record reset close",
    "Records": "hv_pu lv_pu operate_pu line_pu settings cycle_frames",
    "Decision": "trip index threshold label",
}
ONLY_RETURNED = {"rocopa:Simulation", "rocopa:Replay", "rocopa:Relay", "rocopa:Records"}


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


def covering_stimuli():
    """A few test vectors that between them move every signal, and raise every element and mode."""
    from rocopa.stimuli import stimuli

    covers = []
    for scheme, count in (("secure", 120), ("published", 20)):
        for stimulus in itertools.islice(stimuli(1, scheme), count):
            signals, published = run(stimulus.codes, stimulus.parameters), stimulus.parameters.published
            seen = {(published, name) for name, values in signals.items() if np.ptp(values)}
            for name, bit in itertools.product(signals.keys() & {"elements", "mode"}, range(16)):
                if (signals[name] >> bit & 1).any():
                    seen.add((published, name, bit))
            if not re.search("rail|noise|extreme", stimulus.kind):
                covers.append((stimulus, seen))
    wanted = set().union(*(seen for _, seen in covers))
    print("covered:", sorted(item for item in wanted if len(item) == 3))
    while wanted:
        stimulus, seen = max(covers, key=lambda cover: len(cover[1] & wanted) / cover[0].codes.shape[1])
        wanted -= seen
        yield stimulus


def sent(relay, command, act):
    """The payload that the host sends with a command, while it does something."""
    link = relay._link
    with survey.mock.patch.object(link, "request", wraps=link.request) as request:
        act()
    return next(call.args[1].decode() for call in request.call_args_list if call.args[0] == command)


def wire(out):
    with rocopa.connect() as relay:
        calibration = {"offset_q4": [16, 0, 0, 0, 0, -16], "gain_q12": [4100] * 6}
        payloads = {
            "write_settings": sent(relay, 7, lambda: relay.write_settings(rocopa.Settings())),
            "write_calibration": sent(relay, 8, lambda: relay.write_calibration(calibration)),
        }
        cases, codes = {}, {}
        for number, s in enumerate(covering_stimuli()):
            name = f"{'published' if s.parameters.published else 'secure'}-{number}"
            begin = sent(relay, 2, lambda s=s: relay.inject(s.codes[:, :16], s.parameters, s.block_frames))
            assert json.loads(begin)["parameters"].keys() == asdict(s.parameters).keys()
            digests = survey.digests(survey.Wire(relay).signals(begin, s.codes))
            cases[name], codes[name] = {"begin": begin, "signals": digests}, s.codes.astype("<u2")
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
    examples = {n: m[1] for n, text in pages.items() if (m := re.search(r"```python\n(.*?)```", text, re.S))}
    documents = {
        "commands": {command: survey.command_arguments(command) for command in COMMANDS},
        "outputs": scripts(out),
        "python": {"names": python_names(), "members": MEMBERS, "examples": examples},
        "wire": wire(out),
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
