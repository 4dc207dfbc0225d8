import numpy as np
import pytest

from fixedpoint_ref.settings import Settings
from rocopa.recordings import ReadOptions, load_recording, relay_currents


@pytest.fixture(scope="session")
def waves():
    """Six currents that all differ, at the given times."""

    def at(time_s, hertz=50):
        return np.array([(k + 1) * np.sin(2 * np.pi * hertz * time_s + k) for k in range(6)])

    return at


@pytest.fixture(scope="session")
def currents():
    """Read a file as the relay would."""

    def read(path, settings=None, **options):
        chosen = ReadOptions(**options)
        return relay_currents(load_recording(path, chosen), settings or Settings(), chosen)

    return read


@pytest.fixture
def table(tmp_path):
    """Write columns under a header."""

    def write(columns, header="time_s,IA_HV,IB_HV,IC_HV,IA_LV,IB_LV,IC_LV", fmt="%.9g"):
        path = tmp_path / "table.csv"
        np.savetxt(path, np.vstack(columns).T, fmt, ",", header=header, comments="", encoding="utf-8")
        return path

    return write
