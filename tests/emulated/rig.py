"""An emulated board on the bench: its own serial port, which runs the board while the host waits."""

import contextlib
import os
import threading
from pathlib import Path

import pytest

from rocopa.cli.options import IMAGE_VARIABLES
from rocopa.device.link import Link
from rocopa.device.relay import Relay
from rocopa.emulation import analog
from rocopa.toolchain.boards import BOARDS


def image(name):
    variable = IMAGE_VARIABLES[name]
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to a MicroPython image")
    return Path(os.environ[variable])


def emulated(name, files=None, **options):
    path = image(name)
    if BOARDS[name].profile["driver"] == "rp2040":
        from rocopa.emulation.pico import EmulatedPico

        return EmulatedPico(BOARDS[name], path, files)
    from rocopa.emulation.stm32.board import EmulatedStm32

    return EmulatedStm32(BOARDS[name], path, files, **options)


class Rig:
    name, in_waiting = "emulated board", 0

    def __init__(self, board, settings):
        self.board, self.settings, self.edges = board, settings, []
        board.on_pin = lambda name, high: self.edges.append((name, high, board.now_s))

    def connect(self):
        self.relay = Relay(Link(self, timeout_s=300))
        self.relay.wait = self.run
        return self.relay

    @contextlib.contextmanager
    def on_a_socket(self):
        from rocopa.emulation.server import BoardServer

        server, stop = BoardServer(self.board, 0), threading.Event()

        def serve():
            while not stop.is_set():
                server.step()
                for operation in getattr(self.board, "flash_log", [])[
                    -1:
                ]:  # no need to wait for these in earnest
                    self.run(operation.start_s + operation.duration_s - self.board.now_s)

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield server.url
        finally:
            stop.set()
            thread.join()
            server.close()

    def run(self, seconds):
        end_s = self.board.now_s + seconds
        while self.board.now_s < end_s:
            self.board.step()

    def run_until_healthy(self, longest_s=120):
        end_s = self.board.now_s + longest_s
        while not self.board.pins["healthy"]:
            assert self.board.now_s < end_s, bytes(self.board.from_board)
            self.board.step()

    def write(self, data):
        self.board.to_board += data

    def read(self, size):
        self.board.step()
        data, self.board.from_board[:] = bytes(self.board.from_board), b""
        return data

    def play(self, currents_a, after_s=1e6):
        self.board.play(
            analog.playing(currents_a, self.settings, self.relay.inputs, self.board.now_s + after_s)
        )

    def edges_of(self, name):
        return [(high, time_s) for pin, high, time_s in self.edges if pin == name]
