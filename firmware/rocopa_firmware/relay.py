"""The relay as the host sees it: one handler for each command."""

import struct
from collections.abc import Callable
from typing import Any

from . import layout, live, protocol
from .injection import Injection
from .server import Server, from_json, to_json
from .service import Service
from .store import Store

_INJECTION_TIMEOUT_MS = 10_000


class Relay:
    def __init__(
        self,
        core: Any,
        driver: Any,
        panel: Any,
        store: Store,
        profile: dict[str, Any],
        write: Callable[[bytes], object],
    ) -> None:
        self._core = core
        self._panel = panel
        self._profile = profile
        self._inputs = len(driver.skew_q8)
        self.service = Service(core, driver, panel, store, profile)
        self._injection: Injection | None = None
        self._injected_ms = 0
        self._leaving = False
        handlers: dict[int, Callable[[bytes], Any]] = {
            protocol.IDENTIFY: self._identify,
            protocol.BEGIN: self._begin,
            protocol.INJECT: self._inject,
            protocol.STATUS: self._status,
            protocol.SNAPSHOT: self._snapshot,
            protocol.READ_STORED: self._read_stored,
            protocol.WRITE_SETTINGS: lambda payload: self.service.store("settings", from_json(payload)),
            protocol.WRITE_CALIBRATION: lambda payload: self.service.store("calibration", from_json(payload)),
            protocol.EVENTS: lambda payload: to_json(self.service.log.entries),
            protocol.RECORDS: lambda payload: to_json(self.service.records.numbers()),
            protocol.RECORD_FIELDS: lambda payload: to_json(
                self.service.records.describe(*struct.unpack("<I", payload))
            ),
            protocol.RECORD_DATA: self._record_data,
            protocol.TRIGGER: lambda payload: self.service.trigger(),
            protocol.RESET: lambda payload: self.service.reset("command"),
            protocol.MAINTENANCE: self._maintenance,
        }
        self.server = Server(handlers, write)

    def poll(self) -> None:
        """The main loop's work, apart from the serial link."""
        if self._leaving:
            self._panel.restart_to_repl()
            return
        try:
            self.service.poll()
        except Exception as error:
            self.service.fail(live.EXCEPTION, repr(error))
        if self._injection and self._panel.uptime_ms() - self._injected_ms > _INJECTION_TIMEOUT_MS:
            self._injection = None  # the host has gone; free its memory

    def _identify(self, payload: bytes) -> bytes:
        fields = {name: self._profile[name] for name in ("board", "build", "platform", "most_frames")}
        return to_json(
            dict(
                fields,
                protocol=protocol.VERSION,
                inputs=self._inputs,
                row_words=layout.ROW_WORDS,
                signals=layout.SIGNALS,
                published_signals=layout.PUBLISHED_SIGNALS,
            )
        )

    def _begin(self, payload: bytes) -> None:
        self._injection = self._injection or Injection(self._core, self._profile["most_frames"])
        self._injected_ms = self._panel.uptime_ms()
        self._injection.begin(payload)

    def _inject(self, payload: bytes) -> bytearray:
        if not self._injection:
            raise ValueError("no injection has begun")
        self._injected_ms = self._panel.uptime_ms()
        return self._injection.inject(payload)

    def _status(self, payload: bytes) -> bytes:
        service, sampler = self.service, self.service.sampler
        return to_json(
            {
                "in_service": service.in_service,
                "reason": service.reason,
                "open_ct": service.open_ct,
                "alarms": service.alarms,
                "tripped": sampler[live.TRIPPED],
                "trip_phases": sampler[live.TRIP_PHASES],
                "recording": bool(sampler[live.AFTER_LEFT] or sampler[live.FROZEN]),
                "boot": service.log.boot,
                "uptime_ms": self._panel.uptime_ms(),
                "faults": service.faults,
                "gap_ms": service.gap_ms,
                "blocks": sampler[live.BLOCKS],
                "busy_us": sampler[live.BUSY_US],
                "worst_us": sampler[live.WORST_US],
                "heap_free": self._panel.heap_free(),
                "scheme": "published" if service.parameters and service.parameters["published"] else "secure",
                "row": sampler.row() if sampler.running else None,
            }
        )

    def _snapshot(self, payload: bytes) -> bytearray:
        if not self.service.sampler.running:
            raise ValueError("the relay is not sampling: " + self.service.reason)
        codes = bytearray()
        for part in self.service.sampler.history(protocol.SNAPSHOT_FRAMES):
            codes.extend(part)
        return codes

    def _read_stored(self, payload: bytes) -> bytes:
        service = self.service
        return to_json(
            {
                "settings": service.settings,
                "calibration": service.calibration,
                "parameters": service.parameters,
            }
        )

    def _record_data(self, payload: bytes) -> bytes:
        number, first_frame, frames = struct.unpack("<3I", payload)
        frames = min(frames, protocol.SNAPSHOT_FRAMES)
        return self.service.records.data(
            number, first_frame * protocol.FRAME_BYTES, frames * protocol.FRAME_BYTES
        )

    def _maintenance(self, payload: bytes) -> None:
        self.service.shut_down()
        self._leaving = True
