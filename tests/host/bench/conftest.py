import json

import pytest

from fixedpoint_ref.settings import Settings
from rocopa.settings_file import settings_text


@pytest.fixture
def run(cli, tmp_path):
    """Run the bench; gives (exit status, its checks, standard error)."""

    def run(*words, settings=None):
        (tmp_path / "s.toml").write_text(settings_text(settings or Settings()))
        status, out, err = cli(
            "bench", "--settings", tmp_path / "s.toml", "--report", tmp_path / "r.html", "--json", *words
        )
        return status, [json.loads(line) for line in out.splitlines()], err

    return run
