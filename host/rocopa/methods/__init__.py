"""Protection methods that can be run on the same records. docs/methods.md shows how to add one."""

import functools
import runpy
import traceback
from pathlib import Path

import numpy as np

from fixedpoint_ref.units import ELEMENTS
from rocopa.errors import InputError
from rocopa.methods import dq0, energy_modes, harmonic, mhst, published, secure
from rocopa.methods.base import Decision, Method, Records

MAIN_METHODS: dict[str, Method] = {
    "secure": secure.secure,
    "published": published.as_set,
    "harmonic": harmonic.per_phase,
    "energy-modes": energy_modes.with_pickup,
    "dq0": dq0.from_currents,
    "mhst": mhst.decide,
}
METHODS: dict[str, Method] = MAIN_METHODS | {
    "published-best": published.best,
    "harmonic-cross": harmonic.cross_blocked,
    "energy-modes-printed": energy_modes.as_printed,
    "dq0-voltage": dq0.with_voltage,
}
NAMES_IN_WORDS = (
    f"{', '.join(METHODS)}, or only-ELEMENT or without-ELEMENT, where ELEMENT is one of {', '.join(ELEMENTS)}, "
    f"or {', '.join(name for name in secure.ABLATIONS if name.removeprefix('without-') not in ELEMENTS)}"
)


def _users_error(path: str, error: Exception) -> InputError:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    return InputError(f"{path}{f', line {lines[-1]}' if lines else ''}: {type(error).__name__}: {error}")


@functools.cache
def _from_file(path: str) -> Method:
    if not Path(path).is_file():
        raise InputError(f"cannot read the method {path}: no such file.")
    try:
        decide = runpy.run_path(path).get("decide")
    except Exception as error:
        raise _users_error(path, error) from None
    if not callable(decide):
        raise InputError(f"{path} must define decide(records), which returns a Decision.")

    def checked(records: Records) -> Decision:
        try:
            decision = decide(records)
        except Exception as error:
            raise _users_error(path, error) from None
        shape = records.codes[:, 0].shape
        if not isinstance(decision, Decision) or {np.shape(decision.trip), np.shape(decision.index)} != {
            shape
        }:
            raise InputError(
                f"{path}: decide must return a Decision whose trip and index are shaped (records, frames)."
            )
        if np.asarray(decision.index).dtype.kind not in "biuf":
            raise InputError(f"{path}: a Decision's index must hold real numbers.")
        if np.shape(decision.element) not in ((0,), shape[:1]):
            raise InputError(f"{path}: a Decision's element must be a list with one name for each record.")
        return decision

    return checked


def is_users(name: str) -> bool:
    return name.lower().endswith(".py")


def find_method(name: str) -> Method:
    """A built-in method, or the one in a Python file."""
    if is_users(name):
        return _from_file(name)
    known = METHODS | secure.ABLATIONS | secure.ALONE
    if name not in known:
        raise InputError(f"there is no method named {name!r}. Give a .py file, or one of {NAMES_IN_WORDS}.")
    return known[name]
