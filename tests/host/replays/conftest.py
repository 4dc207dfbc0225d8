import json

import pytest

from host.replays.field import NAMEPLATE


@pytest.fixture
def judge(cli, tmp_path):
    """Write the files and replay the first; gives (exit status, the verdict or None, standard error)."""

    def run(files, *words, settings=NAMEPLATE, command="replay"):
        files = {"r.csv": files} if isinstance(files, str) else files
        for name, content in {**files, "s.toml": settings}.items():
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        arguments = (
            tmp_path / next(iter(files)),
            "--settings",
            tmp_path / "s.toml",
            "--port",
            "reference",
            "--json",
        )
        status, out, err = cli(command, *arguments, *words)
        return status, json.loads(out.splitlines()[0]) if out else None, err

    return run
