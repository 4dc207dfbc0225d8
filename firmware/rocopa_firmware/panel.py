"""A board's pins, clock and watchdog, through MicroPython's `machine` module."""

import gc
import time
from typing import Any

import machine

from .protocol import MAINTENANCE_FLAG

_WATCHDOG_MS = 8000  # outlasts any flash write; an RP2040 allows 8,388


class Panel:
    def __init__(self, profile: dict[str, Any]) -> None:
        pins = profile["pins"]
        self._trip = machine.Pin(pins["trip"], machine.Pin.OUT, value=0)
        self._healthy = machine.Pin(pins["healthy"], machine.Pin.OUT, value=0)
        self._led = machine.Signal(machine.Pin(pins["led"], machine.Pin.OUT), invert=profile["led_inverted"])
        self._button = machine.Pin(pins["button"], machine.Pin.IN, machine.Pin.PULL_UP)
        self._watchdog: Any = None
        self._ticks_ms = time.ticks_ms()  # type: ignore[attr-defined]
        self._uptime_ms = 0

    def uptime_ms(self) -> int:
        """Unlike MicroPython's ticks, this never wraps."""
        before, self._ticks_ms = self._ticks_ms, time.ticks_ms()  # type: ignore[attr-defined]
        self._uptime_ms += time.ticks_diff(self._ticks_ms, before)  # type: ignore[attr-defined]
        return self._uptime_ms

    def clear_trip(self) -> None:
        """Only the interrupt sets the trip pin."""
        self._trip.value(0)

    def set_healthy(self, on: bool) -> None:
        self._healthy.value(on)

    def set_led(self, on: bool) -> None:
        self._led.value(on)

    def button_pressed(self) -> bool:
        return not self._button.value()

    def feed_watchdog(self) -> None:
        """The first call starts it, and it cannot be stopped."""
        if self._watchdog is None:
            self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        self._watchdog.feed()

    def reset_cause(self) -> str:
        return "watchdog or restart" if machine.reset_cause() == machine.WDT_RESET else "power-up or reset"

    def heap_free(self) -> int:
        gc.collect()
        return gc.mem_free()  # type: ignore[attr-defined]

    def restart_to_repl(self) -> None:
        """Only a reset stops the watchdog. The flag keeps the relay from starting after it."""
        open(MAINTENANCE_FLAG, "w").close()
        time.sleep(0.1)  # lets the reply leave
        machine.reset()
