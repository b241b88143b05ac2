"""Records whose fields have an axis of channels, and are cut along it together."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

_Record = TypeVar("_Record", bound=Any)


def take_channels(record: _Record, rows: Any) -> _Record:
    """Return a copy of a dataclass with only these rows of its channels.

    Its ``_CHANNEL_AXES`` give the axis or axes of each field that has channels. Such a
    field holds an array, a list, a dict of arrays, another such record, or None.
    """
    table = record._CHANNEL_AXES
    changes = {name: _take(getattr(record, name), rows, table[name]) for name in table}
    return replace(record, **changes)


def _take(value: Any, rows: Any, axes: int | tuple[int, ...]) -> Any:
    if value is None:
        return None
    if isinstance(value, list):
        return [value[row] for row in rows]
    if isinstance(value, dict):
        return {key: _take(item, rows, axes) for key, item in value.items()}
    if not isinstance(value, np.ndarray):
        return take_channels(value, rows)
    for axis in np.ravel(axes):
        # Most steps drop no channel, and the arrays can be large.
        if not np.array_equal(rows, np.arange(value.shape[axis])):
            value = value.take(rows, axis)
    return value
