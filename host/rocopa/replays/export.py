"""A replay as COMTRADE, for other viewers: the currents, the relay's signals and its states."""

from pathlib import Path

import numpy as np

from rocopa.recordings import write_recording
from rocopa.replays import traces
from rocopa.replays.event import Event


def write_comtrade(event: Event, path: Path) -> None:
    write_recording(
        path,
        event.result.currents_a,
        event.result.settings,
        digital=traces.states(event.result),
        trigger_s=event.trigger_s or 0.0,
        title=f"replay of {Path(event.name).name}",
        started=event.started,
        analog={key: np.nan_to_num(values) for key, values in traces.analog(event.result).items()},
    )
