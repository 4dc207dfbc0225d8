"""Formats that are not read, each named with the way to export it."""

import re
from pathlib import Path

from rocopa.errors import InputError

_UNPACK = "Unpack it, or pack the recording as .zip"
_BY_SUFFIX = {
    ".pl4": (
        "an ATP-EMTP plot file",
        "Export the currents as COMTRADE or CSV from PlotXY, ATPDraw or GTPPLOT",
    ),
    ".psout": (
        "PSCAD's binary output",
        'Set "Save channels to disk" to the legacy .out format, and run it again',
    ),
    ".xls": ("an old Excel workbook", "Save it as .xlsx or CSV"),
    ".xlsb": ("a binary Excel workbook", "Save it as .xlsx or CSV"),
    ".ods": ("an OpenDocument workbook", "Save it as .xlsx or CSV"),
    ".tdms": ("a LabVIEW TDMS file", "Export it as CSV from DIAdem or the Excel add-in"),
    ".wfm": ("an oscilloscope's own format", "Save the waveforms as CSV"),
    ".isf": ("an oscilloscope's own format", "Save the waveforms as CSV"),
    ".eve": ("an SEL relay's text report", "Fetch the raw compressed event (CEV R), or COMTRADE"),
}
_BY_CONTENT = {
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"\xfd7zXZ|BZh\d1AY": ("an xz or bzip2 archive", _UNPACK),
    rb".{257}ustar": ("a tar archive", _UNPACK),
    rb"%PDF-": ("a PDF document", "Ask for the relay's own COMTRADE files"),
    rb"\xd0\xcf\x11\xe0": (
        "an old or encrypted Office workbook",
        "Save it as .xlsx or CSV, with no password",
    ),
    rb"Title:.*\nPlotname:.*\nFlags:": (
        "a SPICE raw file",
        'Export the currents as text: "File, Export data as text" in LTspice, or "wrdata" in ngspice',
    ),
}


def refuse_unread(path: Path, data: bytes) -> None:
    head = data[:4096]
    if re.match(rb"(\xff\xfe)?T\0i\0", head):  # LTspice's header is UTF-16
        head = head.lstrip(b"\xff\xfe").replace(b"\0", b"")
    by_content = (advice for mark, advice in _BY_CONTENT.items() if re.match(mark, head, re.DOTALL))
    # Some instruments give the name .xls to plain text.
    by_suffix = (
        _BY_SUFFIX.get(path.suffix.lower()) if path.suffix.lower() != ".xls" or b"\0" in head else None
    )
    if found := by_suffix or next(by_content, None):
        raise InputError(f"{path} is {found[0]}, which is not read. {found[1]}.")


def several_runs(name: str) -> InputError:
    return InputError(
        f"{name} holds several runs, as its time starts again. Export one step of the sweep, or one run, to each file."
    )
