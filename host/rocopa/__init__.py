"""Host toolchain of the rocopa transformer differential relay. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING

from rocopa.errors import InputError, LinkError, RocopaError, RocopaWarning

if TYPE_CHECKING:
    from rocopa.api import (
        RATE_HZ,
        Decision,
        Records,
        Relay,
        Replay,
        Settings,
        Simulation,
        connect,
        load,
        load_settings,
        replay,
        simulate,
    )

__version__ = "0.1.0"
__all__ = [
    "RATE_HZ",
    "Decision",
    "InputError",
    "LinkError",
    "Records",
    "Relay",
    "Replay",
    "RocopaError",
    "RocopaWarning",
    "Settings",
    "Simulation",
    "connect",
    "load",
    "load_settings",
    "replay",
    "simulate",
]


def __getattr__(name: str) -> object:
    """Import on first use, so that the command line starts without numpy."""
    if name not in __all__:
        raise AttributeError(f"module 'rocopa' has no attribute {name!r}")
    from rocopa import api

    return getattr(api, name)
