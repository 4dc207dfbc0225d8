"""The catalogue of events, and the command that writes them."""

import json

import pytest

from rocopa.recordings import load_recording
from rocopa.simulator.catalogue import EVENTS, draw_case
from rocopa.studies.campaign import PLANTS

SEED = 7


@pytest.mark.parametrize("settings", PLANTS, ids=lambda s: f"{s.vector_group}-{s.frequency_hz}")
def test_every_event_can_be_drawn_and_a_case_repeats(settings):
    for event in EVENTS:
        for number in range(10):
            assert draw_case(event, 3, number, settings) == draw_case(event, 3, number, settings)
        assert draw_case(event, 3, 0, settings) != draw_case(event, 4, 0, settings)


@pytest.mark.parametrize("name", ["event.cfg", "event.csv"])
def test_simulate_writes_a_file_that_replays(cli, tmp_path, name):
    cli("init", tmp_path / "s.toml")
    status, out, _ = cli(
        "simulate", "winding-fault", "-o", tmp_path / name, "--plot", tmp_path / "p.svg", "--json"
    )
    truth = json.loads(out)
    result = json.loads(cli("replay", tmp_path / name, "--settings", tmp_path / "s.toml", "--json")[1])
    assert status == 0
    assert 0 < result["trip_time_s"] - truth["inception_s"] < 0.05
    assert len(load_recording(tmp_path / name).channels) == 6
    assert "<svg" in (tmp_path / "p.svg").read_text()


def test_an_unknown_event_suggests_the_nearest(cli):
    status, _, err = cli("simulate", "inrsh")
    assert status == 2
    assert "Did you mean inrush?" in err
