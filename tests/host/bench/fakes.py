"""Strict stand-ins for the generators, on loopback. They queue an error for anything that they do not know."""

import contextlib
import re
import socketserver
import threading
from types import SimpleNamespace

import numpy as np

NUMBER = r"([-+]?\d+(?:\.\d+)?)"


class Fake:
    def __init__(self, cables):
        self.cables, self.errors, self.log = cables, [], []
        self.mute = self.stuck_amplitude = self.hang_up_on = self.fail_on = None
        self.unsafe = False  # whether an output was ever on with the wrong load or unread levels
        self.channels = {
            n: SimpleNamespace(on=True, high_z=False, vpp=5.0, offset=0.0, points=None, read=set(), modes={})
            for n in "12"
        }
        fake = self

        class Handler(socketserver.StreamRequestHandler):
            def handle(self):
                with contextlib.suppress(OSError):
                    while (message := fake.read_message(self.rfile)) and message[0] != fake.hang_up_on:
                        if (reply := fake.answer(*message)) is not None and message[0] != fake.mute:
                            self.wfile.write(reply.encode() + b"\n")
                fake.hang_up_on = None if message else fake.hang_up_on

        self.server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
        self.server.daemon_threads = True
        self.resource = f"TCPIP::127.0.0.1::{self.server.server_address[1]}::SOCKET"
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()

    def read_message(self, stream):
        text = ""
        while (byte := stream.read(1)) not in (b"", b"\n"):
            text += byte.decode("ascii")
            if length := self.data_length(text, stream):
                data = stream.read(length)
                return (text, data) if stream.read(1) == b"\n" else None
        return (text, b"") if byte else None

    def answer(self, text, data):
        self.log.append(text)
        if text == self.fail_on:
            self.errors.append('-222,"Data out of range"')
        if text == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '0,"No error"'
        if text in ("*IDN?", "*OPC?", "*CLS"):
            return {"*IDN?": self.identity, "*OPC?": "1"}.get(text)
        for pattern, action in self.commands(data):
            if match := re.fullmatch(pattern, text):
                return action(
                    *(self.channels[group] if n == 0 else group for n, group in enumerate(match.groups()))
                )
        self.errors.append(f'-113,"Undefined header; {text[:40]}"')
        return None

    def switch(self, channel, state):
        channel.on = state == "ON"
        self.unsafe |= channel.on and not (channel.high_z and channel.read >= {"vpp", "offset"})
        if not channel.on:
            self.cables.stop()

    def set(self, channel, name, value):
        setattr(
            channel, name, self.stuck_amplitude if name == "vpp" and self.stuck_amplitude else float(value)
        )
        channel.read.discard(name)

    def get(self, channel, name):
        channel.read.add(name)
        return getattr(channel, name)

    def fire(self, modes, point_s):
        channels = list(self.channels.values())
        if all(c.on and c.points is not None and c.modes.items() >= modes.items() for c in channels):
            volts = [(c.offset + c.points * c.vpp / 2) * (1 if c.high_z else 2) for c in channels]
            self.cables.start(np.array(volts), point_s(channels[0]))


class FakeRigol(Fake):
    identity = "Rigol Technologies,DG1032Z,DG1ZA000000001,00.01.03"
    packets = b""

    def data_length(self, text, stream):
        return text.endswith(",#") and int(stream.read(int(stream.read(1))))

    def upload(self, channel, flag, data):
        self.packets += data
        codes = np.frombuffer(self.packets, "<u2")
        if not 16 <= len(data) <= 16384 or codes.max() > 0x3FFF:
            self.errors.append('-161,"Invalid block data"')
        elif flag == "END":
            channel.points, self.packets = codes / 0x3FFF * 2 - 1, b""

    def commands(self, data):
        armed = {
            "FUNC": "USER",
            "FUNC:ARB:MODE": "SRAT",
            "VOLT:UNIT": "VPP",
            "BURS": "ON",
            "BURS:MODE": "TRIG",
            "BURS:NCYC": "1",
            "BURS:TRIG:SOUR": "MAN",
            "BURS:IDLE": "FPT",
        }
        return [
            (r":OUTP([12]) (ON|OFF)", self.switch),
            (r":OUTP([12])\?", lambda c: "ON" if c.on else "OFF"),
            (r":OUTP([12]):LOAD INF", lambda c: setattr(c, "high_z", True)),
            (r":OUTP([12]):LOAD\?", lambda c: "9.900000E+37" if c.high_z else "5.000000E+01"),
            (r":OUTP([12]):POL NORM", lambda c: None),
            (rf":SOUR([12]):VOLT {NUMBER}", lambda c, value: self.set(c, "vpp", value)),
            (rf":SOUR([12]):VOLT:OFFS {NUMBER}", lambda c, value: self.set(c, "offset", value)),
            (r":SOUR([12]):VOLT\?", lambda c: f"{self.get(c, 'vpp'):E}"),
            (r":SOUR([12]):VOLT:OFFS\?", lambda c: f"{self.get(c, 'offset'):E}"),
            (r":SOUR([12]):TRAC:DATA:DAC16 VOLATILE,(CON|END),#", lambda c, flag: self.upload(c, flag, data)),
            (rf":SOUR([12]):FUNC:ARB:SRAT {NUMBER}", lambda c, value: self.set(c, "rate", value)),
            (rf":SOUR([12]):({'|'.join(armed)}) (\w+)", lambda c, key, value: c.modes.update({key: value})),
            (r"\*TRG", lambda: self.fire(armed, lambda c: 1 / c.rate)),
        ]


class FakeSiglent(Fake):
    identity = "Siglent Technologies,SDG2042X,SDG2XCAD000001,2.01.01.35R3"
    coupled = False

    def data_length(self, text, stream):
        return text.endswith("WAVEDATA,") and int(re.search(r"LENGTH,(\d+)", text)[1])

    def upload(self, channel, name, data):
        if len(data) > 2 * 16384:
            self.errors.append('-223,"Too much data"')
        channel.stored = {name: np.frombuffer(data, "<i2") / 32767}

    def commands(self, data):
        armed = {"STATE": "ON", "TRSR": "MAN", "GATE_NCYC": "NCYC", "TIME": "1", "STPS": "0"}
        names = {"AMP": "vpp", "OFST": "offset", "FRQ": "hertz", "PHSE": "degrees"}
        return [
            (r"C([12]):OUTP (ON|OFF)", self.switch),
            (
                r"C([12]):OUTP\?",
                lambda c: f"C1:OUTP {'ON' if c.on else 'OFF'},LOAD,{'HZ' if c.high_z else 50},PLRT,NOR",
            ),
            (r"C([12]):OUTP LOAD,HZ", lambda c: setattr(c, "high_z", True)),
            (r"C([12]):(?:OUTP PLRT,NOR|SRATE MODE,DDS)", lambda c: None),
            (r"C([12]):WVDT WVNM,(\w+),LENGTH,\d+,WAVEDATA,", lambda c, name: self.upload(c, name, data)),
            (r"C([12]):ARWV NAME,(\w+)", lambda c, name: setattr(c, "points", c.stored[name])),
            (
                rf"C([12]):BSWV (AMP|OFST|FRQ|PHSE),{NUMBER}",
                lambda c, key, value: self.set(c, names[key], value),
            ),
            (
                r"C([12]):BSWV\?",
                lambda c: (
                    f"C1:BSWV WVTP,ARB,FRQ,{c.hertz}HZ,AMP,{self.get(c, 'vpp')}V,OFST,{self.get(c, 'offset')}V,PHSE,0"
                ),
            ),
            (rf"C([12]):BTWV ({'|'.join(armed)}),(\w+)", lambda c, key, value: c.modes.update({key: value})),
            (r"COUP TRDUCH,ON", lambda: setattr(self, "coupled", True)),
            (
                r"C1:BTWV MTRIG",
                lambda: self.fire(armed, lambda c: 1 / c.hertz / len(c.points)) if self.coupled else None,
            ),
        ]
