"""The newest events. They are kept in RAM, and go to flash only while sampling is stopped."""

import json

from .store import Damaged, Store

_KEPT = 40


class EventLog:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.unsaved = False
        damage, stored = None, []
        try:
            stored = (store.read("events") or {}).get("entries", [])
        except Damaged as error:
            damage = str(error)
        self.boot = stored[-1][0] + 1 if stored else 1
        # Boot number, ms since that boot, name and detail. As JSON, each takes half the heap.
        self._entries: list[bytes] = []
        while stored:
            self._entries.append(json.dumps(stored.pop(0)).encode())
        if damage:
            self.add(0, "storage_error", damage)

    def add(self, uptime_ms: int, name: str, detail: str = "") -> None:
        self._entries.append(json.dumps([self.boot, uptime_ms, name, detail[:80]]).encode())
        if len(self._entries) > _KEPT:
            # Routine entries go first, so that a run of power cycles does not push out a trip.
            routine = [entry for entry in self._entries[: _KEPT // 2] if b', "trip", ' not in entry]
            self._entries.remove((routine or self._entries)[0])
        self.unsaved = True

    def complete(self, name: str, detail: str) -> None:
        """Replace the detail of the newest entry of that name."""
        for at in range(len(self._entries) - 1, -1, -1):
            entry = json.loads(self._entries[at])
            if entry[2] == name:
                self._entries[at] = json.dumps(entry[:3] + [detail[:80]]).encode()
                self.unsaved = True
                return

    def text(self) -> list[bytes]:
        """As JSON, in parts."""
        return [b"["] + [part for entry in self._entries for part in (b",", entry)][1:] + [b"]"]

    def save(self) -> None:
        if self.unsaved:
            self._store.write("events", [b'{"entries": '] + self.text() + [b"}"])
            self.unsaved = False
