"""Nested plain values as a few flat arrays: JSON, and the numbers of each type."""

import datetime
import json
from collections import defaultdict
from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

_TEXT = "json"
_AS_THEY_ARE = {str, int, float, bool, type(None)}


def plain(value: Any) -> Any:
    """Return a value in types that a file may hold; any other becomes its text."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.ndim:
        return value
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist()) if value.dtype != np.longdouble else float(value)
    if isinstance(value, list | tuple):
        items = [plain(item) for item in value]
        return items if isinstance(value, list) else tuple(items)
    for kind in bool, int, float:
        if isinstance(value, kind):
            return kind(value)
    if value is None or isinstance(value, datetime.date):
        return value
    return str(value).encode(errors="backslashreplace").decode()


def pack(state: Any) -> dict[str, np.ndarray]:
    """Return the JSON's bytes, and the arrays of each NumPy type end to end."""
    arrays: dict[str, list[np.ndarray]] = defaultdict(list)
    sizes: dict[str, int] = defaultdict(int)

    def tagged(value: Any) -> Any:
        if type(value) in _AS_THEY_ARE:
            return value
        if isinstance(value, Mapping):
            items = {str(key): tagged(item) for key, item in value.items()}
            is_like_a_tag = len(items) == 1 and min(items).startswith("$")
            return {"$dict": list(items.items())} if is_like_a_tag else items
        if isinstance(value, list | tuple):
            listed = [tagged(item) for item in value]
            return listed if isinstance(value, list) else {"$tuple": listed}
        if isinstance(value, datetime.date):
            kind = "$datetime" if isinstance(value, datetime.datetime) else "$date"
            return {kind: value.isoformat()}
        if sparse.issparse(value):  # as in the info of a MaxFiltered recording
            matrix = sparse.csc_array(value)
            parts = [matrix.data, matrix.indices, matrix.indptr, list(matrix.shape)]
            return {"$sparse": tagged(parts)}
        if not isinstance(value := plain(value), np.ndarray):
            return tagged(value)
        kind = value.dtype.name
        arrays[kind].append(value.ravel())
        sizes[kind] += value.size
        return {"$array": [kind, sizes[kind] - value.size, value.shape]}

    text = json.dumps(tagged(state), separators=(",", ":")).encode()
    joined = {kind: np.concatenate(own) for kind, own in arrays.items()}
    return {_TEXT: np.frombuffer(text, np.uint8)} | joined


def unpack(packed: Mapping[str, np.ndarray]) -> Any:
    """Return what was packed."""

    def array(place: list[Any]) -> np.ndarray:
        kind, start, shape = place
        return packed[kind][start : start + prod(shape)].reshape(shape)

    makers: dict[str, Any] = {
        "$array": array,
        "$sparse": lambda parts: sparse.csc_array(tuple(parts[:3]), tuple(parts[3])),
        "$tuple": tuple,
        "$dict": dict,
        "$date": datetime.date.fromisoformat,
        "$datetime": datetime.datetime.fromisoformat,
    }

    def untagged(item: dict[str, Any]) -> Any:
        if len(item) == 1 and (tag := min(item)) in makers:
            return makers[tag](item[tag])
        return item

    return json.loads(packed[_TEXT].tobytes(), object_hook=untagged)
