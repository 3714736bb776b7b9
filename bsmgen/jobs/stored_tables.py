"""A prepared run's tables as named arrays and JSON, and back. The layout follows from the types' own fields."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
from numpy.lib.recfunctions import repack_fields

from bsmgen.jobs.preparation import PreparedRun

Arrays = dict[str, np.ndarray]


def flatten(prepared: PreparedRun) -> tuple[dict[str, Any], Arrays]:
    """A description that JSON can hold, and the arrays that it names."""
    arrays: Arrays = {}
    described = {name: _flattened(getattr(prepared, name), name, arrays) for name in ("tables", "variations")}
    return described | {"info": json.loads(prepared.info.to_json())}, arrays


def restore(kind: Any, described: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """The value of type `kind` that `flatten` has described."""
    if kind is np.ndarray:
        array = arrays[described["array"]]
        return array.astype(repack_fields(array.dtype, align=described["aligned"], recurse=True))
    if get_origin(kind) is tuple:
        return tuple(restore(get_args(kind)[0], item, arrays) for item in described)
    if fields := get_type_hints(kind):
        return kind(**{name: restore(field, described[name], arrays) for name, field in fields.items()})
    return kind(described)


def digest(described: Any, arrays: Mapping[str, np.ndarray]) -> str:
    total = hashlib.sha256(json.dumps(described, sort_keys=True).encode())
    for name in sorted(arrays):
        array = arrays[name]
        total.update(f"{name} {array.dtype.descr} {array.shape}".encode())
        total.update(array.tobytes())
    return total.hexdigest()


def fingerprint(prepared: PreparedRun) -> str:
    """The same for two runs only if they have the same events."""
    return digest(*flatten(prepared))[:32]


def _flattened(value: Any, path: str, arrays: Arrays) -> Any:
    if isinstance(value, np.ndarray):
        # The padding between a record's fields holds whatever was in memory, so it is left out.
        arrays[path] = np.ascontiguousarray(repack_fields(value, recurse=True))
        return {"array": path, "aligned": value.dtype.isalignedstruct}
    if fields := get_type_hints(type(value)):
        return {name: _flattened(getattr(value, name), f"{path}.{name}", arrays) for name in fields}
    if isinstance(value, tuple):
        return [_flattened(item, f"{path}.{n}", arrays) for n, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value
