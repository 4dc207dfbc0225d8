"""The `secure` scheme: every stage in turn, over one block."""

from typing import Any

import micropython

from .backup import backup
from .calibrate import calibrate
from .compensate import compensate
from .complex_signal import complex_signal
from .delta import delta
from .external import external
from .latch import latch
from .lms import lms
from .lull import lull
from .max_sf import max_sf
from .open_ct import open_ct
from .phasors import phasors
from .supervise import supervise
from .trip import trip


@micropython.viper
def secure(workspace: Any) -> None:
    calibrate(workspace)
    compensate(workspace)
    delta(workspace)
    external(workspace)
    open_ct(workspace)
    complex_signal(workspace)
    lms(workspace)
    max_sf(workspace)
    lull(workspace)
    phasors(workspace)
    backup(workspace)
    trip(workspace)
    supervise(workspace)
    latch(workspace)
