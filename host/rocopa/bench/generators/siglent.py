"""Siglent SDG1000X, SDG2000X and SDG6000X. docs/bench.md says where these commands come from."""

import numpy as np

from fixedpoint_ref.units import RATE_HZ, Floats
from rocopa.bench.generators.scpi import AMPLITUDE_VPP, ScpiGenerator, number
from rocopa.bench.waveforms import MOST_POINTS
from rocopa.emulation import analog

MODELS = r"siglent.*,\s*SDG[126]\d\d\dX\b"


class Siglent(ScpiGenerator):
    @property
    def _is_1000x(self) -> bool:
        """Some of these lack the commands for the sample mode and for coupled triggers."""
        return "SDG1" in self.description.upper()

    def prepare(self, channel: int, points: Floats) -> None:
        # In DDS mode a full table plays once a period, which works on every model and in a burst.
        name, write = f"rocopa{channel}", self.instrument.write
        data = np.rint(np.pad(points, (0, MOST_POINTS - len(points))) * 32767).astype("<i2").tobytes()
        write(f"C{channel}:OUTP LOAD,HZ", f"C{channel}:OUTP PLRT,NOR", f"C{channel}:BTWV STATE,OFF")
        self.instrument.write_data(f"C{channel}:WVDT WVNM,{name},LENGTH,{len(data)},WAVEDATA,", data)
        self.instrument.query("*OPC?")
        write(f"C{channel}:ARWV NAME,{name}")
        if not self._is_1000x:
            write(
                f"C{channel}:SRATE MODE,DDS", "COUP TRDUCH,ON"
            )  # the last makes one trigger start both channels
        levels = (
            f"FRQ,{RATE_HZ / MOST_POINTS:.9f}",
            f"AMP,{AMPLITUDE_VPP}",
            f"OFST,{analog.MIDDLE_V}",
            "PHSE,0",
        )
        write(*(f"C{channel}:BSWV {setting}" for setting in levels))
        write(
            *(
                f"C{channel}:BTWV {setting}"
                for setting in ("STATE,ON", "TRSR,MAN", "GATE_NCYC,NCYC", "TIME,1", "STPS,0")
            )
        )

    def _fields(self, query: str) -> list[str]:
        return self.instrument.query(query).rpartition(" ")[2].split(",")

    def _value(self, query: str, key: str) -> str:
        fields = self._fields(query)
        return fields[fields.index(key) + 1] if key in fields[:-1] else ""

    def read_back(self, channel: int) -> tuple[bool, float, float]:
        vpp, offset_v = (number(self._value(f"C{channel}:BSWV?", key)) for key in ("AMP", "OFST"))
        return self._value(f"C{channel}:OUTP?", "LOAD") == "HZ", vpp, offset_v

    def switch(self, channel: int, on: bool) -> None:
        self.instrument.write(f"C{channel}:OUTP {'ON' if on else 'OFF'}")

    def is_on(self, channel: int) -> bool:
        return self._fields(f"C{channel}:OUTP?")[0] != "OFF"

    def trigger(self) -> None:
        self.instrument.write("C1:BTWV MTRIG")
