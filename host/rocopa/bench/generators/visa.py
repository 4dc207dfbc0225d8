"""Recognises a generator by its answer to *IDN?."""

import re

from pyvisa import rname

from rocopa.bench.generators import rigol, siglent
from rocopa.bench.generators.scpi import Instrument, ScpiGenerator
from rocopa.errors import InputError

_DRIVERS = {rigol.MODELS: rigol.Rigol, siglent.MODELS: siglent.Siglent}


def open_generator(resource: str, library: str = "@py", timeout_s: float = 10) -> ScpiGenerator:
    try:
        rname.parse_resource_name(resource)
    except rname.InvalidResourceName:
        raise InputError(f"{resource!r} is no VISA resource. One looks like TCPIP::HOST::INSTR.") from None
    instrument = Instrument(resource, library, timeout_s)
    try:
        identity = instrument.query("*IDN?")
        for models, driver in _DRIVERS.items():
            if re.search(models, identity, re.IGNORECASE):
                return driver(instrument, identity)
        known = re.search(siglent.OTHER_MODELS, identity, re.IGNORECASE)
        kind = "whose guide has no command to start both channels together" if known else "an unknown model"
        raise InputError(
            f"{resource} is {identity[:100]!r}, {kind}. There are drivers for the Rigol DG1000Z and the "
            "Siglent SDG2000X; use --generator manual for any other."
        )
    except BaseException:
        instrument.close()
        raise
