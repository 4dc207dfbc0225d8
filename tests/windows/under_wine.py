"""`make windows`: the README's commands and the host's tests, on a Windows CPython under Wine.

Arguments go to pytest in place of the usual tests, and leave the README out.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
HOME = ROOT / ".venv" / "windows"
PYTHON = HOME / "python"
PACKAGES = PYTHON / "Lib" / "site-packages"
# pip judges markers by the platform that it runs on, so it would miss colorama.
TEST_TOOLS = ("colorama", "comtrade", "hypothesis", "playwright", "pytest", "pytest-xdist")
# Those that touch files, ports, processes or text. The simulator's and the studies' are arithmetic, and slow here.
PORTABLE = (
    *(f"tests/host/{name}" for name in ("cli", "device", "recordings", "replays")),
    *("tests/host/test_printed_data.py", "tests/host/test_settings_file.py", "tests/formats"),
    "tests/host/emulation/test_core.py",
)
# pyserial binds this function on import. Wine 8 lacks it, and only the listing of USB ports calls it.
SHIM = "import ctypes\nctypes.WinDLL.CM_MapCrToWin32Err = staticmethod(lambda code, default: default)\n"
WINE = {
    "WINEPREFIX": str(HOME / "prefix"),
    "WINEDEBUG": "-all",
    "WINEDLLOVERRIDES": "mscoree,mshtml=;ucrtbase=n,b",  # numpy needs more of the C library than Wine 8 has
}


def pip(*words):
    wheels = ["--platform", "win_amd64", "--python-version", "3.11", "--only-binary", ":all:"]
    options = ["--quiet", "--disable-pip-version-check", "--no-compile", "--upgrade", "--target", PACKAGES]
    subprocess.run([sys.executable, "-m", "pip", "install", *wheels, *options, *words], check=True)


def install():
    if not (PYTHON / "python.exe").exists():
        channel = ["--override-channels", "--channel", "conda-forge", "--platform", "win-64"]
        subprocess.run(
            ["micromamba", "create", "-qy", *channel, "--prefix", PYTHON, "python=3.11"], check=True
        )
        for stray in ("bin", "lib"):  # Windows would take lib for Lib
            shutil.rmtree(PYTHON / stray, ignore_errors=True)
    ready = HOME / "ready"
    with tempfile.TemporaryDirectory() as folder:
        source = shutil.copytree(
            ROOT, Path(folder, "rocopa"), ignore=shutil.ignore_patterns(".*", "build", "out")
        )
        if ready.exists() and ready.stat().st_mtime > (ROOT / "pyproject.toml").stat().st_mtime:
            pip("--no-deps", source)
        else:
            pip(f"{source}[bench,fit,hdf5]", *TEST_TOOLS)
    (PACKAGES / "sitecustomize.py").write_text(SHIM)
    ready.touch()


def python(*words, cwd):
    """Wine gives Python usable handles only for pipes."""
    print("> python", *words, flush=True)
    command = ["wine", PYTHON / "python.exe", "-m", *words]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=cwd, env=os.environ | WINE, **pipes) as process:
        process.stdin.close()
        for line in process.stdout:
            print(line.decode(errors="replace").rstrip(), flush=True)
    return process.returncode


def readme_commands():
    """Those that need a board get the virtual one."""
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    on_a_board = {"flash": ["--port", "virtual"], "monitor": ["--port", "virtual", "--count", "2"]}
    for line in re.findall(r"^(?:\.venv\\Scripts\\)?(rocopa \w.*)$", text, re.MULTILINE):
        words = shlex.split(line, comments=True)
        yield words + on_a_board.get(words[1], [])


def main():
    if missing := [tool for tool in ("wine", "micromamba") if not shutil.which(tool)]:
        sys.exit(f"This needs {' and '.join(missing)} on the PATH.")
    install()
    with tempfile.TemporaryDirectory() as folder:
        failed = [] if sys.argv[1:] else [w[1] for w in readme_commands() if python(*w, cwd=folder)]
    if python("pytest", "-n", "2", "-p", "no:cacheprovider", *(sys.argv[1:] or PORTABLE), cwd=ROOT):
        failed.append("the tests")
    sys.exit(f"Failed under Wine: {', '.join(failed)}." if failed else 0)


if __name__ == "__main__":
    main()
