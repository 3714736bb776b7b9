"""A prepared run's tables as named arrays and JSON, and back. The layout follows from the types' own fields.

Everything is read by name. A field that a stored record lacks is 0, and a table that a stored tuple lacks takes its
default. So a release can add either without a new version of the format, as long as that value means what was done
before.
"""

import hashlib
import json
import sys
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
from numpy.lib.recfunctions import repack_fields

from bsmgen.jobs.preparation import PreparedRun
from bsmgen.output.run_info import RunInfo
from bsmgen.production import tables as shared_tables

Arrays = dict[str, np.ndarray]

_TYPE = "type"
_FINGERPRINT_DIGITS = 32


class LayoutError(Exception):
    """The stored tables hold something that this release does not know, or lack something that it needs."""


def flatten(prepared: PreparedRun) -> tuple[dict[str, Any], Arrays]:
    """A description that JSON can hold, and the arrays that it names."""
    arrays: Arrays = {}
    described = {name: _flattened(getattr(prepared, name), name, arrays, {}) for name in ("tables", "variations")}
    return described | {"info": json.loads(prepared.info.to_json())}, arrays


def restore(kind: Any, described: Any, arrays: Mapping[str, np.ndarray], owner: type = NoneType) -> Any:
    """The value of type `kind` that `flatten` has described. `owner` is the type that has it as a field."""
    if isinstance(kind, UnionType):
        name = NoneType.__name__ if described is None else described[_TYPE]
        kind = _known({choice.__name__: choice for choice in get_args(kind)}, name)
    if kind is NoneType:
        return None
    if kind is np.ndarray:
        array = arrays[described["array"]]
        if "record" in described:
            return with_fields(_known(_records(owner), described["record"]), array)
        return array.astype(repack_fields(array.dtype, align=described["aligned"], recurse=True))
    if get_origin(kind) is tuple:
        return tuple(restore(get_args(kind)[0], item, arrays, owner) for item in described)
    if fields := get_type_hints(kind):
        names = [name for name in described if name != _TYPE]
        values = {name: restore(_known(fields, name), described[name], arrays, kind) for name in names}
        try:
            return kind(**values)
        except TypeError as error:
            raise LayoutError(str(error)) from None
    return kind(described)


def with_fields(kind: np.dtype, stored: np.ndarray) -> np.ndarray:
    """The `stored` records as those of this kind, whose further fields are 0."""
    records = np.zeros(stored.shape, kind)
    for name in stored.dtype.names or ():
        _known(kind.fields or {}, name)
        records[name] = stored[name]
    return records


def digest(described: Any, arrays: Mapping[str, np.ndarray]) -> str:
    total = hashlib.sha256(json.dumps(described, sort_keys=True).encode())
    for name in sorted(arrays):
        array = arrays[name]
        total.update(f"{name} {array.dtype.descr} {array.shape}".encode())
        total.update(array.tobytes())
    return total.hexdigest()


def fingerprint(prepared: PreparedRun) -> str:
    """The same for two runs only if they have the same events."""
    return digest(*flatten(prepared))[:_FINGERPRINT_DIGITS]


def stored_fingerprint(contents: Mapping[str, Any], arrays: Mapping[str, np.ndarray], info: RunInfo) -> str:
    """The `fingerprint` that the release which wrote a file finds for it, with the card, seed and events of `info`."""
    stored_info = contents["info"] | {"card": info.card, "seed": info.seed, "events": info.events}
    described = {"tables": contents["tables"], "variations": contents["variations"], "info": stored_info}
    return digest(described, arrays)[:_FINGERPRINT_DIGITS]


def _known(choices: Mapping[str, Any], name: str) -> Any:
    if name not in choices:
        raise LayoutError(f"'{name}' is unknown")
    return choices[name]


def _records(owner: type) -> dict[str, np.dtype]:
    """The kinds of record that a type's tables may have: those of its own module, and the shared ones."""
    names = vars(shared_tables) | vars(sys.modules[owner.__module__])
    return {name: value for name, value in names.items() if isinstance(value, np.dtype)}


def _flattened(value: Any, path: str, arrays: Arrays, records: Mapping[str, np.dtype]) -> Any:
    if isinstance(value, np.ndarray):
        # The padding between a record's fields holds whatever was in memory, so it is left out.
        arrays[path] = np.ascontiguousarray(repack_fields(value, recurse=True))
        name = next((name for name, kind in records.items() if kind == value.dtype), None)
        return {"array": path} | ({"record": name} if name else {"aligned": value.dtype.isalignedstruct})
    if fields := get_type_hints(type(value)):
        own = _records(type(value))
        members = {name: _flattened(getattr(value, name), f"{path}.{name}", arrays, own) for name in fields}
        return {_TYPE: type(value).__name__} | members
    if isinstance(value, tuple):
        return [_flattened(item, f"{path}.{n}", arrays, records) for n, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value
