"""Generators on loopback, as their guides describe them. Each starts as a last user left it.

Neither has an error queue to rely on: what it does not know it ignores, and what is out of range it clamps.
"""

import contextlib
import re
import socketserver
import threading
from types import MappingProxyType

import numpy as np


class Fake:
    def __init__(self, cables):
        self.cables, self.ignored, self.log = cables, [], []
        self.mute = self.hang_up_on = None
        self.most_vpp = 20.0
        self.unsafe = False  # whether an output was ever on with the wrong load or unread levels
        self.unread = set()
        self.points = {}
        self.state = self.defaults() | self.left_behind
        fake = self

        class Handler(socketserver.StreamRequestHandler):
            disable_nagle_algorithm = True

            def handle(self):
                with contextlib.suppress(OSError):
                    while (message := fake.read_message(self.rfile)) and message[0] != fake.hang_up_on:
                        fake.log.append(message[0])
                        reply = fake.identity if message[0] == "*IDN?" else fake.answer(*message)
                        if reply is not None and message[0] != fake.mute:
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

    def channel(self, n, name):
        return self.state[self.names[name].format(n)]

    @property
    def outputs(self):
        return [self.channel(n, "output") == "ON" for n in (1, 2)]

    def store(self, key, value):
        levels = {self.names[name].format(n): name for name in ("vpp", "offset") for n in (1, 2)}
        self.state[key] = str(min(float(value), self.most_vpp)) if levels.get(key) == "vpp" else value
        self.unread |= {key} & levels.keys()
        for n, on in enumerate(self.outputs, 1):
            if key == self.names["output"].format(n):
                self.unsafe |= on and (bool(self.unread) or self.channel(n, "load") != self.high_impedance)
                self.cables.rest(n - 1, float(self.channel(n, "offset")) if on else None)

    def play(self, n, point_s, after_s, repeats):
        swing_v = np.tile(self.points[n], repeats) * float(self.channel(n, "vpp")) / 2
        self.cables.start(n - 1, swing_v, point_s, after_s)


class FakeDg1000z(Fake):
    identity = "Rigol Technologies,DG1032Z,DG1ZA000000001,00.01.03"
    trigger, high_impedance, packets, trigger_cable = ":SOUR1:BURS:TRIG", "INF", b"", True
    names = MappingProxyType(
        {"output": ":OUTP{}", "load": ":OUTP{}:LOAD", "vpp": ":SOUR{}:VOLT", "offset": ":SOUR{}:VOLT:OFFS"}
    )
    spoilers = (
        ":SOUR1:TRACK",
        ":COUP:FREQ",
        ":COUP:PHAS",
        ":COUP:AMPL",
        ":SOUR1:SUM",
        ":SOUR2:MOD",
        ":SOUR2:SWE:STAT",
    )

    @property
    def left_behind(self):
        delays = {":SOUR2:BURS:TDEL": "0.02", ":SOUR2:BURS:PHAS": "90", ":OUTP2:POL": "INVERTED"}
        return dict.fromkeys((*self.spoilers, ":OUTP1", ":OUTP2"), "ON") | delays

    def defaults(self):
        source = dict.fromkeys(("TRACK", "MOD", "SWE:STAT", "SUM", "HARM", "BURS", "BURS:TRIG:TRIGO"), "OFF")
        source |= {
            "FUNC": "SIN",
            "FUNC:ARB:MODE": "FREQ",
            "FUNC:ARB:SRAT": "2e7",
            "VOLT": "5",
            "VOLT:OFFS": "0",
        }
        source |= {
            "VOLT:UNIT": "VPP",
            "BURS:MODE": "TRIG",
            "BURS:NCYC": "1",
            "BURS:PHAS": "0",
            "BURS:TDEL": "0",
        }
        source |= {"BURS:TRIG:SOUR": "INT", "BURS:TRIG:SLOP": "POS", "BURS:IDLE": "FPT"}
        output = {"": "OFF", ":LOAD": "50", ":POL": "NORMAL", ":MODE": "NORMAL"}
        return (
            {f":SOUR{n}:{key}": value for n in (1, 2) for key, value in source.items()}
            | {f":OUTP{n}{key}": value for n in (1, 2) for key, value in output.items()}
            | {f":COUP:{kind}": "OFF" for kind in ("FREQ", "PHAS", "AMPL")}
        )

    def data_length(self, text, stream):
        return text.endswith(",#") and int(stream.read(int(stream.read(1))))

    def start(self, n, source):
        wanted = {
            "FUNC": "USER",
            "FUNC:ARB:MODE": "SRATE",
            "BURS": "ON",
            "BURS:TRIG:SOUR": source,
            "BURS:PHAS": "0",
        }
        burst = {
            key: self.state[f":SOUR{n}:{key}"] for key in (*wanted, "FUNC:ARB:SRAT", "BURS:TDEL", "BURS:NCYC")
        }
        spoilt = "ON" in map(self.state.get, self.spoilers) or self.state[f":OUTP{n}:POL"] != "NORMAL"
        if started := burst.items() >= wanted.items() and self.outputs[n - 1] and not spoilt:
            self.play(
                n, 1 / float(burst["FUNC:ARB:SRAT"]), float(burst["BURS:TDEL"]), int(burst["BURS:NCYC"])
            )
        return started

    def answer(self, text, data):
        header, _, value = text.partition(" ")
        if text == "*RST":
            self.state = self.defaults()
        elif text == self.trigger:  # it reaches one channel, whose rear connector may pass it on
            if self.start(1, "MAN") and self.trigger_cable and self.state[":SOUR1:BURS:TRIG:TRIGO"] == "POS":
                self.start(2, "EXT")
        elif upload := re.fullmatch(r":SOUR([12]):TRAC:DATA:DAC16 VOLATILE,(CON|END),#", text):
            self.packets += data
            codes = np.frombuffer(self.packets, "<u2")
            if not 16 <= len(data) <= 16384 or codes.max() > 0x3FFF:
                self.ignored.append(text)
            elif upload[2] == "END":
                self.points[int(upload[1])], self.packets = codes / 0x3FFF * 2 - 1, b""
        elif header in self.state and value:
            self.store(header, value)
        elif text.endswith("?") and text[:-1] in self.state:
            self.unread.discard(text[:-1])
            found = self.state[text[:-1]].replace("INF", "9.9e37")
            return f"{float(found):E}" if found[0].isdigit() else found
        else:
            self.ignored.append(text)
        return None


class FakeSdg2000x(Fake):
    """Programming guide PG02-E05C, sections 3.1 to 3.9, 3.19, 3.24, 3.26, 3.32, 3.40 and 3.42."""

    identity = "Siglent Technologies,SDG2042X,SDG2XCAD000001,2.01.01.35R3"
    trigger, high_impedance, has_trduch = "C1:BTWV MTRIG", "HZ", True
    names = MappingProxyType(
        {"output": "C{}:OUTP ", "load": "C{}:OUTP LOAD", "vpp": "C{}:BSWV AMP", "offset": "C{}:BSWV OFST"}
    )
    spoilers = (
        "COUP TRACE",
        "COUP FCOUP",
        "COUP ACOUP",
        "C1:CMBN ",
        "C2:INVT ",
        "C1:MDWV STATE",
        "C2:SWWV STATE",
    )
    units = MappingProxyType({"FRQ": "HZ", "AMP": "V", "OFST": "V", "DLAY": "S", "PRD": "S"})

    @property
    def left_behind(self):
        return dict.fromkeys((*self.spoilers, "C1:OUTP ", "C2:OUTP "), "ON") | {"C2:BTWV DLAY": "0.02"}

    def defaults(self):
        channel = dict.fromkeys(("OUTP ", "CMBN ", "INVT ", "MDWV STATE", "SWWV STATE", "BTWV STATE"), "OFF")
        channel |= {
            "OUTP LOAD": "50",
            "OUTP PLRT": "NOR",
            "ARWV INDEX": "2",
            "ARWV NAME": "StairUp",
            "SRATE MODE": "TARB",
        }
        channel |= {
            "BSWV WVTP": "SINE",
            "BSWV FRQ": "1000",
            "BSWV AMP": "4",
            "BSWV OFST": "0",
            "BSWV PHSE": "0",
        }
        channel |= {
            "BTWV PRD": "0.01",
            "BTWV STPS": "0",
            "BTWV TRSR": "INT",
            "BTWV TRMD": "OFF",
            "BTWV TIME": "1",
        }
        channel |= {"BTWV DLAY": "2.4e-07", "BTWV GATE_NCYC": "NCYC"}
        coupling = ("TRACE", "FCOUP", "PCOUP", "ACOUP", *["TRDUCH"] * self.has_trduch)
        self.stored = {}
        return {f"C{n}:{key}": value for n in (1, 2) for key, value in channel.items()} | {
            f"COUP {key}": "OFF" for key in coupling
        }

    def data_length(self, text, stream):
        return text.endswith("WAVEDATA,") and int(re.search(r"LENGTH,(\d+)", text)[1])

    def start(self, n):
        wanted = {
            "BSWV WVTP": "ARB",
            "SRATE MODE": "DDS",
            "BTWV STATE": "ON",
            "BTWV TRSR": "MAN",
            "BTWV STPS": "0",
        }
        state = {key.removeprefix(f"C{n}:"): value for key, value in self.state.items()}
        if state.items() >= wanted.items() and "ON" not in map(self.state.get, self.spoilers):
            self.points[n] = self.stored[state["ARWV NAME"]]
            point_s = 1 / float(state["BSWV FRQ"]) / len(self.points[n])
            self.play(n, point_s, float(state["BTWV DLAY"]), int(state["BTWV TIME"]))

    def reply(self, header):
        values = {
            key.partition(" ")[2]: value for key, value in self.state.items() if key.startswith(f"{header} ")
        }
        self.unread -= {f"{header} {key}" for key in values}
        if values.get("STATE") == "OFF":
            values = {"STATE": "OFF"}
        fields = (f"{key},{value}{self.units.get(key, '')}".lstrip(",") for key, value in values.items())
        return f"{header} {','.join(fields)}" if values else self.ignored.append(f"{header}?")

    def accepts(self, header, key):
        if header == "COUP" and key != "TRACE":
            return self.state["COUP TRACE"] == "OFF"
        return key == "STATE" or self.state.get(f"{header} STATE", "ON") == "ON"

    def answer(self, text, data):
        header, _, rest = text.partition(" ")
        key, _, value = rest.rpartition(",")
        if text == "*OPC?":
            return "1"
        if text.endswith("?"):
            return self.reply(text[:-1])
        if text == "*RST":
            self.state = self.defaults()
        elif text == self.trigger:
            for n in (1, 2) if self.state.get("COUP TRDUCH") == "ON" else (1,):
                self.start(n)
        elif upload := re.fullmatch(r"C[12]:WVDT WVNM,(\w+),LENGTH,\d+,WAVEDATA,", text):
            self.stored[upload[1]] = np.frombuffer(data, "<i2") / 32767
        elif f"{header} {key}" in self.state and self.accepts(header, key):
            self.store(f"{header} {key}", value)
        else:
            self.ignored.append(text)
        return None
