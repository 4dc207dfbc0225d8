"""Follows the manual's guide to adding an element, to the letter, in a copy of the source."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
GUIDE = (
    (ROOT / "docs" / "code.md").read_text(encoding="utf-8").split("## Adding an element")[1].split("\n## ")[0]
)
TRIAL = """
import re, rocopa, waves
from rocopa.replays.holds import approaches
from rocopa.settings_file import settings_text

settings = rocopa.Settings()
currents_a = waves.amperes(waves.fault(settings, 1300, 2.5), settings)
result = rocopa.replay(currents_a, settings)
print(result.bit_exact, {each.element: each.operated for each in approaches(result)}["sustained"])
text = settings_text(settings)
assert "sustained = true" in text
with open("off.toml", "w", encoding="utf-8") as file:
    file.write(re.sub(r"(# ?)?sustained = true", "sustained = false", text))
result = rocopa.replay(currents_a, rocopa.load_settings("off.toml"), port="reference")
print(approaches(result)[-1].words)
"""


def test_the_example_trips_alike_on_both_sides_and_has_its_switch(tmp_path):
    for folder in ("firmware", "fixedpoint_ref"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for path, code in re.findall(r"```python\n# (\S+)\n(.*?)```", GUIDE, re.S):
        (tmp_path / path).write_text(code, encoding="utf-8")
    for path, anchor, added in re.findall(r"^\| `(\S+\.py)` \| `(.*?)` \| `(.*)` \|$", GUIDE, re.M):
        lines = (tmp_path / path).read_text(encoding="utf-8").splitlines()
        (at,) = (number for number, line in enumerate(lines) if anchor in line)
        lines.insert(at + 1, re.match(" *", lines[at])[0] + added.replace("\\|", "|"))
        (tmp_path / path).write_text("\n".join(lines) + "\n", encoding="utf-8")

    paths = os.pathsep.join(map(str, (tmp_path, tmp_path / "firmware", ROOT / "host", ROOT / "tests")))
    done = subprocess.run(
        [sys.executable, "-c", TRIAL],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert done.stdout.splitlines() == ["True True", "Switched off."], done.stderr
