"""Read COMTRADE and CSV recordings, turn them into the relay's six currents, and write them."""

from .currents import relay_currents
from .load import load_recording
from .model import Channel, ReadOptions, Recording
from .write import output_files, write_recording

__all__ = [
    "Channel",
    "ReadOptions",
    "Recording",
    "load_recording",
    "output_files",
    "relay_currents",
    "write_recording",
]
