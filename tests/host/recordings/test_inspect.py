import json

import numpy as np


def test_json(cli, table):
    path = table([[0, 1, 2], [1, np.nan, -2], [np.nan] * 3], "t (ms),IA (kA),IB")
    status, out, _ = cli("inspect", path, "--json", "--channels", "-,1")
    summary = json.loads(out)
    assert (status, summary["samples"], summary["duration_s"]) == (0, 3, 0.002)
    assert [(c["name"], c["unit"], c["min"], c["max"]) for c in summary["channels"]] == [
        ("IA (kA)", "kA", -2, 1),
        ("IB", "", None, None),
    ]


def test_one_bad_file_does_not_stop_the_others(cli, table, tmp_path):
    status, out, err = cli("inspect", tmp_path / "absent.cfg", tmp_path, table([[0, 0.001], [1, 2]], "t,IA"))
    assert status == 2
    assert "2 samples" in out and "IA" in out
    assert [line.split()[0] for line in err.splitlines()] == ["error:", "error:"]
