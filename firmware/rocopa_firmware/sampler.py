"""The main loop's handle on the interrupt: starts and stops it, and reads what it keeps."""

from array import array
from typing import Any

from . import layout, live, protocol
from .workspace import Workspace

_STATE = live.STATE // 4


class Sampler:
    def __init__(self, core: Any, driver: Any) -> None:
        self._driver = driver
        self._workspace = Workspace(core)
        self._words = self._workspace.words
        self._interrupt = core.function("stages.interrupt")
        self._handle = self._workspace.handle
        self._history, history_at = core.allocate(live.HISTORY_FRAMES * protocol.FRAME_BYTES)
        self[live.HISTORY_AT] = history_at
        self.running = False
        self.error: Exception | None = None

    def __getitem__(self, word: int) -> int:
        return self._words[_STATE + word]

    def __setitem__(self, word: int, value: int) -> None:
        self._words[_STATE + word] = value - (1 << 32) if value >= 1 << 31 else value

    def start(self, parameters: dict[str, Any], channels: list[int]) -> None:
        self._workspace.load(parameters)
        self._workspace.set_block(live.BLOCK)
        for index in range(6 * live.BLOCK):
            self._words[layout.CODES // 4 + index] = 2048  # what a channel without an input reads
        for word in range(live.FIRST_RUN_WORD, live.TRIPPED):
            self[word] = 0
        for number, channel in enumerate(channels):
            at = (live.INPUT_STATE + number * live.INPUT_BYTES) // 4
            self._words[at : at + live.INPUT_BYTES // 4] = array("i", bytearray(live.INPUT_BYTES))
            self._words[at + live.COLUMN] = 4 * channel
        for word, value in self._driver.registers.items():
            self[word] = value
        self[live.INPUTS] = len(channels)
        self.running = True
        self._driver.start(self._on_block)

    def stop(self) -> None:
        self._driver.stop()
        self.running = False

    def _on_block(self, source: object) -> None:
        try:
            self._interrupt(self._handle)
        except Exception as error:
            self.error = error
            self[live.FAULT] = live.EXCEPTION

    def row(self) -> list[int]:
        """The signals of a recent frame."""
        return list(array("i", self._words[: layout.ROW_WORDS]))

    def mode(self) -> int:
        return self._words[layout.MODE]

    def alarms(self) -> int:
        return self._words[layout.BACKUP] & (layout.STANDING_DIFFERENTIAL | layout.OVERFLUX)

    def history(self, frames: int = live.HISTORY_FRAMES) -> list[Any]:
        """The codes of up to `frames` recent frames, oldest first, in two pieces."""
        head = self[live.HISTORY_HEAD]
        wrapped = max(frames - head, 0) if self[live.HISTORY_FILLED] else 0
        return [
            self._history[3 * (live.HISTORY_FRAMES - wrapped) :],
            self._history[3 * max(head - frames, 0) : 3 * head],
        ]
