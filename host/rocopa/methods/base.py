"""What a protection method takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fixedpoint_ref.parameters import Parameters, derive
from fixedpoint_ref.pipeline import Signals, run_batch
from fixedpoint_ref.settings import Settings
from fixedpoint_ref.stages.calibrate import calibrate
from fixedpoint_ref.stages.compensate import turn_matrix_q12
from fixedpoint_ref.units import CURRENT_PU, Flags, Floats, Ints
from rocopa.relay import Relay


@dataclass(frozen=True)
class Records:
    """Records of equal length at 7,812.5 Hz. Currents are shaped (records, 3, frames), in pu of peak rated current."""

    codes: Ints  # (records, 6, frames), as the ADC gave them
    settings: Settings
    relay: Relay | None = None  # runs the firmware's schemes in place of the reference

    @cached_property
    def parameters(self) -> Parameters:
        return derive(self.settings)

    @cached_property
    def signals(self) -> Signals:
        """Every stage's output under the settings' scheme."""
        if not self.relay:
            return run_batch(self.codes, self.parameters)
        runs = [self.relay.inject(codes, self.parameters) for codes in self.codes]
        return {name: np.stack([run[name] for run in runs]) for name in runs[0]}

    @cached_property
    def line_pu(self) -> Floats:
        """All six line currents, calibrated but not compensated."""
        return calibrate(self.codes, self.parameters)["current"] / CURRENT_PU

    def _compensated(self, side: int) -> Floats:
        two = turn_matrix_q12(self.parameters.turn[side]) / 4096
        return np.vstack([two, -two.sum(axis=0)]) @ self.line_pu[:, 3 * side : 3 * side + 3]

    @cached_property
    def hv_pu(self) -> Floats:
        """Into the transformer, without zero sequence or the vector group's shift."""
        return self._compensated(0)

    @cached_property
    def lv_pu(self) -> Floats:
        """The same for the LV side, so that under load it is the negative of `hv_pu`."""
        return self._compensated(1)

    @cached_property
    def operate_pu(self) -> Floats:
        return self.hv_pu + self.lv_pu


@dataclass(frozen=True)
class Decision:
    """A method's view of each frame, shaped (records, frames). A frame may depend only on those before it."""

    trip: Flags
    index: Floats  # the quantity that decides; NaN where it has no value
    threshold: float
    label: str  # of the index, with its unit and the side of the threshold that means a fault


Method = Callable[[Records], Decision]
