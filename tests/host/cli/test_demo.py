import json


def test_the_demo_holds_the_inrush_and_trips_on_the_fault(cli, tmp_path):
    status, out, _ = cli("demo", "--plot", tmp_path / "demo.png", "--json")
    results = [json.loads(line) for line in out.splitlines()]
    assert status == 0
    assert [(result["trip"], result["bit_exact"]) for result in results] == [(False, True), (True, True)]
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
