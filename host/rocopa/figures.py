"""What every figure shares. Figures are drawn without pyplot, so no window system is needed."""

import io
from pathlib import Path

import matplotlib
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from rocopa.errors import InputError
from rocopa.outputs import try_paths, write_files

PHASE_COLOURS = ("#d55e00", "#009e73", "#0072b2")
TRIP_COLOUR = "#cc0000"


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return "".join(c if c.isprintable() else "?" for c in text).replace("$", r"\$")


def check_figure_path(path: Path) -> None:
    if path.suffix.lower().lstrip(".") not in FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}:
        raise InputError(f"cannot draw {path}: end its name with .png, .svg or .pdf.")
    try_paths([path])


def save(figure: Figure, path: Path) -> None:
    file = io.BytesIO()
    with matplotlib.rc_context({"agg.path.chunksize": 10_000}):
        figure.savefig(file, format=path.suffix.lower().lstrip("."), dpi=110)
    write_files({path: file.getvalue()})
