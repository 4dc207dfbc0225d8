"""Ways round the workspace."""

from .. import layout
from ..viper import STATE, inline, ptr32, uint


@inline
def moved(pointer: ptr32, byte_count: int) -> ptr32:
    return ptr32(uint(pointer) + byte_count)


@inline
def own_state(first_row: ptr32) -> ptr32:
    """The `words` of the calling stage and of its helpers."""
    return moved(first_row, STATE)


@inline
def settings(first_row: ptr32) -> ptr32:
    return moved(first_row, layout.SETTINGS)


@inline
def next_row(row: ptr32) -> ptr32:
    return moved(row, layout.ROW_BYTES)
