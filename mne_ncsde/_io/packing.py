"""Nested plain values as JSON, with their arrays of numbers kept apart."""

import datetime
import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from .._utils.validation import import_extra

_TEXT = "json"
_PANDAS_TAGS = ("$Interval", "$Period", "$Timedelta", "$Timestamp")
_MAKERS: dict[str, Callable[[Any], Any]] = {
    "$tuple": tuple,
    "$dict": dict,
    "$sparse": lambda parts: sparse.csc_array(tuple(parts[:3]), tuple(parts[3])),
    # In the metadata of version 4, dates and times are lists of one text.
    "$date": lambda text: datetime.date.fromisoformat("".join(text)),
    "$time": lambda text: datetime.time.fromisoformat("".join(text)),
    "$datetime": datetime.datetime.fromisoformat,
}


def to_json(value: Any, store: Callable[[np.ndarray], Any] = np.ndarray.tolist) -> str:
    """Write a value; ``store`` gives what stands for an array of numbers."""
    return json.dumps(_tagged(value, store), separators=(",", ":"))


def _tagged(value: Any, store: Callable[[np.ndarray], Any]) -> Any:
    """Tag the types that JSON lacks. An unsupported type is stored as its text."""
    if type(value) in (str, int, float, bool) or value is None:
        return value
    if isinstance(value, Mapping):
        items = {str(key): _tagged(item, store) for key, item in value.items()}
        is_like_a_tag = len(items) == 1 and min(items).startswith("$")
        return {"$dict": list(items.items())} if is_like_a_tag else items
    if isinstance(value, list | tuple):
        listed = [_tagged(item, store) for item in value]
        return listed if isinstance(value, list) else {"$tuple": listed}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.ndim:
        return store(value)
    if isinstance(value, np.ndarray | np.generic):
        is_long = value.dtype == np.longdouble and not value.ndim
        return float(value) if is_long else _tagged(value.tolist(), store)
    if sparse.issparse(value):  # as in the info of a MaxFiltered recording
        matrix = sparse.csc_array(value)
        parts = [matrix.data, matrix.indices, matrix.indptr, list(matrix.shape)]
        return {"$sparse": _tagged(parts, store)}
    if tag := _time_tag(value):
        return {tag[0]: _tagged(tag[1], store)}
    for kind in int, float:  # such as MNE's named constants
        if isinstance(value, kind):
            return kind(value)
    return str(value).encode(errors="backslashreplace").decode()


def _time_tag(value: Any) -> tuple[str, Any] | None:
    """Return the tag of a time or an interval, and what it is made from."""
    name = type(value).__name__
    if name == "Interval":
        return "$Interval", [value.left, value.right, value.closed]
    if name == "Period":
        return "$Period", [str(value), value.freqstr]
    if name == "Timestamp":
        return "$Timestamp", [value.isoformat()]
    if isinstance(value, datetime.timedelta):
        return "$Timedelta", [str(value)]
    for kind in datetime.datetime, datetime.date, datetime.time:
        if isinstance(value, kind):
            return f"${kind.__name__}", value.isoformat()
    return None


def from_json(text: str | bytes, **more_makers: Callable[[Any], Any]) -> Any:
    """Undo ``to_json``."""
    makers = _MAKERS | {f"${name}": maker for name, maker in more_makers.items()}

    def untagged(item: dict[str, Any]) -> Any:
        tag = min(item) if len(item) == 1 else ""
        try:
            if tag in _PANDAS_TAGS:
                pandas = import_extra("pandas", "tables", "Reading metadata")
                return getattr(pandas, tag[1:])(*item[tag])
            return makers[tag](item[tag]) if tag in makers else item
        except (TypeError, ValueError):
            if tag[1:] in more_makers:
                raise
            return item  # version 4 did not escape a user's dict that looks like a tag

    return json.loads(text, object_hook=untagged)


def pack(state: Any) -> dict[str, np.ndarray]:
    """Return the JSON's bytes, and the concatenated arrays of each NumPy type."""
    arrays: dict[str, list[np.ndarray]] = defaultdict(list)
    sizes: dict[str, int] = defaultdict(int)

    def store(array: np.ndarray) -> dict[str, Any]:
        kind = array.dtype.name
        arrays[kind].append(array.ravel())
        sizes[kind] += array.size
        return {"$array": [kind, sizes[kind] - array.size, array.shape]}

    text = to_json(state, store).encode()
    joined = {kind: np.concatenate(parts) for kind, parts in arrays.items()}
    return {_TEXT: np.frombuffer(text, np.uint8)} | joined


def unpack(packed: Mapping[str, np.ndarray]) -> Any:
    """Return what was packed."""

    def array(place: list[Any]) -> np.ndarray:
        kind, start, shape = place
        return packed[kind][start : start + prod(shape)].reshape(shape)

    return from_json(packed[_TEXT].tobytes(), array=array)
