"""Data frames in files: as plain values for HDF5, and as CSV."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from .._validation import import_extra
from .hdf5 import plain

if TYPE_CHECKING:
    from pandas import DataFrame


def frame_to_state(frame: "DataFrame") -> dict[str, Any]:
    """Return the index, and each column's name, type and values."""
    return {
        "index": _column_to_state(frame.index.to_series()),
        "names": list(frame.columns),
        "columns": [_column_to_state(column) for _, column in frame.items()],
    }


def frame_from_state(state: dict[str, Any]) -> "DataFrame":
    """Rebuild a data frame."""
    pandas = import_extra("pandas", "tables", "Reading metadata")
    columns = [_column_from_state(pandas, column) for column in state["columns"]]
    index = pandas.Index(_column_from_state(pandas, state["index"]))
    frame = pandas.DataFrame(dict(enumerate(columns)), index=range(len(index)))
    return frame.set_axis(state["names"], axis=1).set_axis(index)


def _column_to_state(column: Any) -> dict[str, Any]:
    state: dict[str, Any] = {"dtype": str(column.dtype)}
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return state | {"values": column.to_numpy()}
    if state["dtype"] == "category":
        state["categories"] = json.dumps(
            plain(list(column.cat.categories)), default=str
        )
        state["ordered"] = column.cat.ordered
    values = column.astype(object).where(column.notna(), None)
    return state | {"values": json.dumps(plain(list(values)), default=str)}


def _column_from_state(pandas: Any, state: dict[str, Any]) -> Any:
    if not isinstance(state["values"], str):
        return pandas.Series(state["values"])
    column = pandas.Series(json.loads(state["values"]), dtype=object)
    if state["dtype"] == "category":
        kind = pandas.CategoricalDtype(
            json.loads(state["categories"]), bool(state["ordered"])
        )
        return column.astype(kind)
    try:
        return column.astype(state["dtype"]).mask(column.isna())
    except (TypeError, ValueError):  # a type that this pandas does not have
        return column


def csv_bytes(table: "DataFrame") -> bytes:
    """Return a table's file. Without the byte-order mark, Excel misreads the units."""
    safe = table.map(_as_text).rename(columns=_as_text)
    return safe.to_csv(index=False).encode("utf-8-sig")


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if risky else value
