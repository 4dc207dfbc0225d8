"""Commands as a shell runs them: into a pipe, into one that closes, and under Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import rocopa
from host.replays import field
from rocopa.errors import InputError

PIPES = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def start(*words, **options):
    return subprocess.Popen([sys.executable, "-m", "rocopa", *map(str, words)], **PIPES | options)


def test_a_reader_that_leaves_is_no_error():
    with start("simulate", "--list") as command:
        command.stdout.close()
        assert (command.stderr.read(), command.wait()) == (b"", 0)


def test_redirected_output_keeps_every_letter(tmp_path):
    (tmp_path / "r.csv").write_text(field.csv(field.secondary()[:1], ["Ток 高压"]), encoding="utf-8")
    assert "Ток 高压" in start("inspect", tmp_path / "r.csv").communicate()[0].decode()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_output_to_a_full_disk_is_named():
    with open("/dev/full", "w") as full:
        command = start("--version", stdout=full, env=os.environ | {"PYTHONUNBUFFERED": ""})
    assert (command.communicate()[1], command.returncode) == (
        b"error: standard output: No space left on device\n",
        2,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and process groups")
def test_ctrl_c_while_the_workers_start_gives_one_line():
    command = start("score", "--port", "reference", "--workers", "2", "--cases", "9000", process_group=0)

    def has_numpy(child):
        return "numpy" in Path(f"/proc/{child}/maps").read_text()

    children = Path(f"/proc/{command.pid}/task/{command.pid}/children")
    while len(found := children.read_text().split()) < 3 or not has_numpy(found[-1]):
        assert command.poll() is None
        time.sleep(0.005)
    os.killpg(command.pid, signal.SIGINT)
    assert (command.communicate()[1], command.returncode) == (b"error: interrupted\n", 130)


def test_the_list_of_events_as_json(cli):
    events = [json.loads(line) for line in cli("simulate", "--list", "--json")[1].splitlines()]
    assert {"event": "inrush", "relay_should": "hold"}.items() <= events[0].items()
    assert not [event for event in events if event["summary"].startswith("the same")]


def test_the_demo_on_the_reference_claims_no_comparison(cli, tmp_path):
    status, out, _ = cli("demo", "--port", "reference", "--plot", tmp_path / "a.svg")
    assert (status, "reference alone" in out, "bit-exact" in out) == (0, True, False)


def test_replay_of_a_name_points_to_load():
    with pytest.raises(InputError, match=r"rocopa\.load"):
        rocopa.replay("x")
