"""The values that the papers leave out, as "rocopa fit" finds them."""

import functools
import json
import os
from pathlib import Path
from typing import Any

from rocopa.errors import InputError

FORMAT_VERSION = 1
VARIABLE = "ROCOPA_FITTED"  # names a file of the user's own; a campaign's workers inherit it
SHIPPED = Path(__file__).with_name("fitted.json")


@functools.cache
def _read(path: str | None) -> dict[str, Any]:
    shipped = json.loads(SHIPPED.read_text(encoding="utf-8"))
    if not path:
        return shipped
    try:
        own = json.loads(Path(path).read_text(encoding="utf-8-sig"))
        if own["format_version"] != FORMAT_VERSION or any(
            own[k].keys() != v.keys() for k, v in shipped.items() if k in own and isinstance(v, dict)
        ):
            raise ValueError
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f'{path} is not a file that "rocopa fit" wrote, in format {FORMAT_VERSION}.'
        ) from None
    return shipped | own


def fitted(method: str) -> dict[str, Any]:
    return _read(os.environ.get(VARIABLE))[method]
