"""Protection methods that the scoreboard can run on the same records."""

from rocopa.errors import InputError
from rocopa.methods import harmonic, secure
from rocopa.methods.base import Method

METHODS: dict[str, Method] = {
    "secure": secure.secure,
    "harmonic": harmonic.per_phase,
    "harmonic-cross": harmonic.cross_blocked,
}


def find_method(name: str) -> Method:
    known = METHODS | secure.ABLATIONS
    if name not in known:
        raise InputError(f"there is no method named {name!r}. Choose from {', '.join(known)}.")
    return known[name]
