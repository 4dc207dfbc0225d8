"""What a user's scripts can see of the installed rocopa. `freeze.py` stores it, and the tests compare it."""

import argparse
import binascii
import contextlib
import hashlib
import io
import json
import struct
from unittest import mock

import numpy as np

from rocopa.cli import main
from rocopa.studies import setting_cases

# The signals whose digests are locked. The trip logic may change, as long as the verdicts hold.
MEASUREMENTS = (
    "current operate operate_peak current_peak through restraint delta_operate delta_current smooth centre real "
    "imaginary envelope amplitude deviation fundamental second fifth positive negative offset crest negative_sides "
    "through_offset through_peak"
)
ON_BOARD = "--port virtual"
# Each script runs in an empty folder, with an empty virtual board. The output of a line with --json is locked.
SCRIPTS = {
    "recordings": [
        "init",
        "demo --json",
        "simulate terminal-fault -o fault.cfg --json",
        "inspect fault.cfg --json",
        "replay fault.cfg --settings settings.toml --json",
        "replay fault.cfg --settings settings.toml --port reference --scheme published --json",
        "compare fault.cfg --settings settings.toml --json",
    ],
    "board": [
        "init",
        "simulate terminal-fault -o fault.cfg",
        f"flash --board pico --settings settings.toml {ON_BOARD} --json",
        f"status {ON_BOARD} --json",
        f"settings {ON_BOARD} --json",
        f"settings settings.toml {ON_BOARD} --json",
        f"calibrate --amps 5 {ON_BOARD} --json",
        f"monitor --play fault.cfg {ON_BOARD} --json",
        f"events {ON_BOARD} --json",
        f"records -o saved {ON_BOARD} --json",
        f"reset {ON_BOARD} --json",
    ],
    "bench": ["bench --tests wiring --phases A --report bench.html --json"],
    "conform": ["conform --frames 100 --json"],
    "cycles": ["cycles --board pico --json"],
    "score": ["score --port reference --cases 4 --events inrush,terminal-fault --workers 1 --json"],
    "sweep": ["sweep --cases 40 --json"],
    "fit": ["fit --cases 40 -o fitted.json --json"],
    "check": ["init", "check --json"],
    "paper-tables": ["paper-tables --json"],
}


def run_command(line):
    """The standard output of a command line that must succeed."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(line.split())
    assert status == 0, f"rocopa {line}: {err.getvalue()}"
    return out.getvalue()


def key_paths(value, prefix=""):
    """Every key at any depth, as `outer.inner`. A fitted tree's shape follows its data, so it counts as one level."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    paths = {prefix + key for key in value}
    for key, item in value.items():
        paths |= key_paths(item, prefix if key in ("at_most", "above") else f"{prefix}{key}.")
    return paths


def json_keys(script):
    """Run a script in the current folder, and give the keys that each --json line printed."""
    few = {"HEALTHY": {"inrush": (3, 1), "gain-error": (2, 0)}, "FAULTS": {"terminal-fault": (3, 0)}}
    with mock.patch.multiple(setting_cases, **few):  # the whole of `check` takes half a minute
        outputs = {line: run_command(line) for line in script}
    return {
        line: sorted(key_paths([json.loads(row) for row in out.splitlines()]))
        for line, out in outputs.items()
        if "--json" in line
    }


def command_arguments(command):
    """Each flag by its spelling, and each positional argument by its place."""
    with (
        mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help,
        contextlib.suppress(SystemExit),
    ):
        main([command, "--help"])
    assert print_help.called, f"there is no command {command}"
    actions = print_help.call_args.args[0]._actions
    named = {flag: action for action in actions for flag in action.option_strings}
    named |= {f"#{n}": a for n, a in enumerate((a for a in actions if not a.option_strings), 1)}
    return {
        name: {"values": a.nargs, "required": a.required, "choices": list(a.choices or ())}
        for name, a in named.items()
    }


def digests(signals):
    return {
        name: hashlib.sha256(np.ascontiguousarray(values, "<i8").tobytes()).hexdigest()[:16]
        for name, values in signals.items()
    }


def widths(signals):
    return {name: len(np.atleast_2d(values)) for name, values in signals.items()}


def trip_ms(signals):
    """When the first element operated, or None."""
    frames = np.flatnonzero(signals["elements"])
    return round(int(frames[0]) * 0.128, 3) if len(frames) else None


class Wire:
    """A client written from docs/protocol.md, which shares no code and no constant with the host."""

    def __init__(self, relay):
        self._board = relay.virtual
        self._sequence = 0

    def ask(self, command, payload=b""):
        self._sequence += 1
        body = struct.pack("<HB", self._sequence, command) + payload
        self._board.receive(b"#" + binascii.b2a_base64(body + struct.pack("<I", binascii.crc32(body))))
        line = bytes(self._board.output)
        self._board.output.clear()
        assert (line[:1], line[-1:]) == (b"#", b"\n")
        frame = binascii.a2b_base64(line[1:])
        assert frame[-4:] == struct.pack("<I", binascii.crc32(frame[:-4]))
        assert struct.unpack("<HB", frame[:3]) == (self._sequence, command + 0x80), frame[3:-4]
        return frame[3:-4]

    def json(self, command, payload=b""):
        return json.loads(self.ask(command, payload))

    def wait(self, seconds):
        self._board.advance(seconds)

    def signals(self, begin, codes):
        """Every signal that IDENTIFY names, for a BEGIN payload and codes shaped (6, frames)."""
        identity, fields = self.json(1), json.loads(begin)
        self.ask(2, begin.encode())
        step = identity["most_frames"] // fields["block_frames"] * fields["block_frames"]
        data = b"".join(
            self.ask(3, struct.pack("<I", first) + codes[:, first : first + step].T.astype("<u2").tobytes())
            for first in range(0, codes.shape[1], step)
        )
        columns = np.frombuffer(data, "<i4").reshape(-1, identity["row_words"]).T
        table = identity["published_signals" if fields["parameters"]["published"] else "signals"]
        return {name: columns[at : at + width] for name, at, width in table}

    def reply_keys(self, write_settings, write_calibration):
        """Put an empty board into service, use commands 1 and 4 to 14, and give the keys of the JSON replies."""
        self.ask(7, write_settings.encode())
        self.ask(8, write_calibration.encode())
        self.wait(0.3)
        assert self.json(4)["in_service"]
        assert len(self.ask(5)) == 260 * 12
        self.ask(13)
        self.wait(0.3)
        assert self.json(10) == [1]
        assert len(self.ask(12, struct.pack("<3I", 1, 0, 260))) == 260 * 12
        assert {tuple(map(type, entry[:4])) for entry in self.json(9)} == {(int, int, str, str)}
        self.ask(14)
        requests = {1: b"", 4: b"", 6: b"", 11: struct.pack("<I", 1)}
        return {str(n): sorted(key_paths(self.json(n, payload))) for n, payload in requests.items()}
