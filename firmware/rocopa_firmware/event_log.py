"""The newest events. They are kept in RAM, and go to flash only while sampling is stopped."""

from typing import Any

from .store import Damaged, Store

_KEPT = 40


class EventLog:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.unsaved = False
        self.entries: list[list[Any]] = []  # boot number, ms since that boot, name, detail
        damage = None
        try:
            self.entries = (store.read("events") or {}).get("entries", [])
        except Damaged as error:
            damage = str(error)
        self.boot = self.entries[-1][0] + 1 if self.entries else 1
        if damage:
            self.add(0, "storage_error", damage)

    def add(self, uptime_ms: int, name: str, detail: str = "") -> None:
        self.entries.append([self.boot, uptime_ms, name, detail[:80]])
        if len(self.entries) > _KEPT:
            # Routine entries go first, so that a run of power cycles does not push out a trip.
            routine = [entry for entry in self.entries[: _KEPT // 2] if entry[2] != "trip"]
            self.entries.remove((routine or self.entries)[0])
        self.unsaved = True

    def save(self) -> None:
        if self.unsaved:
            self._store.write("events", {"entries": self.entries})
            self.unsaved = False
