"""The reference on one batch of records under other parameters, running only the stages that they affect."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from fixedpoint_ref.parameters import Parameters
from fixedpoint_ref.pipeline import PUBLISHED_STAGES, SECURE_STAGES, Signals
from fixedpoint_ref.stages.calibrate import calibrate
from fixedpoint_ref.units import Ints

Stage = Callable[[Signals, Parameters], Signals]


class _Watched:
    """Parameters that note which of them are read."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.read: set[str] = set()

    def __getattr__(self, name: str) -> Any:
        self.read.add(name)
        return getattr(self._parameters, name)


class _Rows(dict[str, Ints]):
    """Some records of the signals, copied out as they are asked for. Its keys are those that were."""

    def __init__(self, fresh: Signals, kept: Signals, rows: Ints | slice) -> None:
        super().__init__()
        self._fresh, self._kept, self._rows = fresh, kept, rows

    def __missing__(self, name: str) -> Ints:
        self[name] = self._fresh[name] if name in self._fresh else self._kept[name][self._rows]
        return self[name]


@dataclass(frozen=True)
class _Step:
    stage: Stage
    parameters_read: set[str]
    signals_read: set[str]
    outputs: Signals


def _calibrate(signals: Signals, parameters: Parameters) -> Signals:
    return calibrate(signals["codes"].astype(np.int64), parameters)


class Rerun:
    """What each stage depends on is found by watching it run, so nothing here knows the scheme."""

    def __init__(self, codes: Ints, parameters: Parameters) -> None:
        self._codes, self._parameters = codes, parameters
        self._steps: list[_Step] = []
        self.signals: Signals = {"codes": codes}
        for stage in (_calibrate, *(PUBLISHED_STAGES if parameters.published else SECURE_STAGES)):
            watched, inputs = _Watched(parameters), _Rows({}, self.signals, slice(None))
            outputs = stage(inputs, cast(Parameters, watched))
            self._steps.append(_Step(stage, watched.read, set(inputs), outputs))
            self.signals |= outputs

    def elements(self, parameters: Parameters, rows: Ints | slice = slice(None)) -> Ints:
        """The `elements` signal of these records."""
        if parameters.published != self._parameters.published:
            return Rerun(self._codes[rows], parameters).signals["elements"]
        changed = {name for name, value in vars(parameters).items() if value != vars(self._parameters)[name]}
        kept: Signals = {"codes": self._codes}
        fresh: Signals = {}
        for step in self._steps:
            if step.parameters_read & changed or step.signals_read & fresh.keys():
                fresh |= step.stage(_Rows(fresh, kept, rows), parameters)
            else:
                fresh = {name: values for name, values in fresh.items() if name not in step.outputs}
            kept |= step.outputs
        return _Rows(fresh, kept, rows)["elements"]

    def tripping(self, parameters: Parameters, rows: Ints | slice = slice(None)) -> Ints:
        """For each of these records, the bits of every element that operates in it."""
        return np.bitwise_or.reduce(self.elements(parameters, rows), axis=-1)
