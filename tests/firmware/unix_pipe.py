"""A unix MicroPython's standard streams, as a serial port."""

import os
import select


class Pipe:
    name, in_waiting = "unix MicroPython", 0

    def __init__(self, process):
        self.process = process

    def write(self, data):
        os.write(self.process.stdin.fileno(), data)

    def read(self, size):
        ready = select.select([self.process.stdout], [], [], 0.05)[0]
        return os.read(self.process.stdout.fileno(), 65536) if ready else b""
