"""Published scheme, eq. 6."""

from ..parameters import Parameters
from ..series import delayed, length
from ..units import CURRENT_PU, PHASOR_PU, Ints


def quarter_cycle(signals: dict[str, Ints], parameters: Parameters) -> dict[str, Ints]:
    imaginary = delayed(signals["operate"], (parameters.cycle_frames + 2) // 4)
    return {
        "imaginary": imaginary,
        "amplitude": length(signals["operate"], imaginary) * (PHASOR_PU // CURRENT_PU),
    }
