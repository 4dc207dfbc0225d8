"""Dependencies that only some commands need."""

import importlib.util

from rocopa.errors import InputError


def require(module: str, extra: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"this needs {module}, which comes with the extra rocopa[{extra}]."
            f' In the checkout, run: pip install ".[{extra}]"'
        )
