"""A MATLAB file of version 7.3, as the structures, lists and arrays that the earlier versions give."""

import io
from typing import Any

import numpy as np

from rocopa.errors import InputError
from rocopa.extras import require

from . import limits

_MOST_ITEMS = 5 * limits.MAX_CHANNELS  # references can name one item many times over


def read_hdf5(name: str, data: bytes) -> dict[str, Any]:
    require("h5py", "hdf5")
    import h5py

    size = count = 0

    def value(item: Any) -> Any:
        nonlocal size, count
        if (count := count + 1) > _MOST_ITEMS:
            raise InputError(f"{name} holds over {_MOST_ITEMS:,} variables and fields. Save fewer.")
        if isinstance(item, h5py.Group):
            return structure(item)
        if item.external or item.is_virtual:
            raise InputError(f"{name} keeps its data in other files. Save it again with -v7.")
        limits.check_unpacked(name, size := size + item.nbytes)
        if "MATLAB_empty" in item.attrs or "MATLAB_object_decode" in item.attrs:
            return ""
        if h5py.check_ref_dtype(item.dtype):
            return [value(file[reference]) for reference in np.ravel(item[()])]
        if item.attrs.get("MATLAB_class") == b"char":
            return np.asarray(item[()], "<u2").tobytes().decode("utf-16-le", "replace")
        return item[()]

    def structure(group: Any) -> Any:
        keys = [
            key for key in group if key[0] != "#" and isinstance(group.get(key, getlink=True), h5py.HardLink)
        ]
        order = [b"".join(letters).decode() for letters in group.attrs.get("MATLAB_fields", ())]
        fields = {key: value(group[key]) for key in dict.fromkeys([*order, *keys]) if key in keys}
        # In an array of structures, each field has a reference for each element, and no class of its own.
        if "MATLAB_class" in group.attrs and all(
            isinstance(fields[key], list) and "MATLAB_class" not in group[key].attrs for key in keys
        ):
            return [dict(zip(fields, items, strict=True)) for items in zip(*fields.values(), strict=True)]
        return fields

    with h5py.File(io.BytesIO(data)) as file:
        return structure(file)
