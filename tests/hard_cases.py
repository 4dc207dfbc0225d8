"""The hardest of many thousand simulated cases, kept as ADC codes so that no change to the simulator softens them."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fixedpoint_ref.parameters import to_amperes
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import Ints
from rocopa.settings_file import from_table, to_table

_FILE = Path(__file__).with_suffix(".npz")


@dataclass(frozen=True)
class HardCase:
    codes: Ints  # (6, frames)
    settings: Settings
    inception_s: float

    @property
    def currents_a(self):
        return to_amperes(self.codes, self.settings)


def hard_case(name):
    with np.load(_FILE) as stored:
        about = json.loads(stored[f"{name}.json"].item())
        codes = stored[name].cumsum(axis=1, dtype=np.int64)
    return HardCase(codes, from_table(about["nameplate"]), about["inception_s"])


def keep(name, case):
    """Add a case to the file. Only its nameplate is kept, so that it meets each release's own levels."""
    arrays = dict(np.load(_FILE)) if _FILE.exists() else {}
    nameplate = {key: value for key, value in to_table(case.settings).items() if key != "protection"}
    arrays[name] = np.diff(case.codes, prepend=0).astype(np.int16)  # steps compress better than codes
    arrays[f"{name}.json"] = np.bytes_(json.dumps({"nameplate": nameplate, "inception_s": case.inception_s}))
    np.savez_compressed(_FILE, **arrays)
