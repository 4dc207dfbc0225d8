"""Rigol DG1000Z (DG1000Z Programming Guide, chapter 2). docs/bench.md says which commands were checked against it."""

import numpy as np

from fixedpoint_ref.units import RATE_HZ, Floats
from rocopa.bench.generators.scpi import AMPLITUDE_VPP, ScpiGenerator, number
from rocopa.emulation import analog

MODELS = r"rigol.*,\s*DG10\d\dZ\b"
_DAC_MAX = 0x3FFF
_PACKET_POINTS = 8192
_HIGH_IMPEDANCE_OHM = 1e30  # it reports 9.9E+37


class Rigol(ScpiGenerator):
    def prepare(self, channel: int, points: Floats) -> None:
        source, write = f":SOUR{channel}", self.instrument.write
        write(f":OUTP{channel}:LOAD INF", f":OUTP{channel}:POL NORM", f"{source}:BURS OFF")
        write(f"{source}:FUNC USER", f"{source}:FUNC:ARB:MODE SRAT")
        codes = np.rint((points + 1) / 2 * _DAC_MAX).astype("<u2")
        packets = np.array_split(codes, -(-len(codes) // _PACKET_POINTS))
        for packet in packets:
            length, flag = str(packet.nbytes), "END" if packet is packets[-1] else "CON"
            self.instrument.write_data(
                f"{source}:TRAC:DATA:DAC16 VOLATILE,{flag},#{len(length)}{length}", packet.tobytes()
            )
            self.instrument.query("*OPC?")
        write(f"{source}:FUNC:ARB:SRAT {RATE_HZ}", f"{source}:VOLT:UNIT VPP")
        write(f"{source}:VOLT {AMPLITUDE_VPP}", f"{source}:VOLT:OFFS {analog.MIDDLE_V}")
        write(
            *(
                f"{source}:BURS{setting}"
                for setting in (":MODE TRIG", ":NCYC 1", ":TRIG:SOUR MAN", ":IDLE FPT", " ON")
            )
        )

    def read_back(self, channel: int) -> tuple[bool, float, float]:
        queries = (f":OUTP{channel}:LOAD?", f":SOUR{channel}:VOLT?", f":SOUR{channel}:VOLT:OFFS?")
        load_ohm, vpp, offset_v = (number(self.instrument.query(query)) for query in queries)
        return load_ohm > _HIGH_IMPEDANCE_OHM, vpp, offset_v

    def switch(self, channel: int, on: bool) -> None:
        self.instrument.write(f":OUTP{channel} {'ON' if on else 'OFF'}")

    def is_on(self, channel: int) -> bool:
        return self.instrument.query(f":OUTP{channel}?") not in ("OFF", "0")

    def trigger(self) -> None:
        self.instrument.write("*TRG")
