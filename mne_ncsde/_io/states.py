"""Data frames and MNE's info as plain values, which any version of either can open."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._utils.logging import quietly, warn
from .._utils.validation import import_extra
from .packing import from_json, to_json

if TYPE_CHECKING:
    from pandas import DataFrame

_ESSENTIAL = ("sfreq", "chs", "bads")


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


def rows_named(frame: "DataFrame", names: list[Any]) -> "DataFrame":
    """Return a copy with the rows of these names. A missing name gets an empty row."""
    place = {name: row for row, name in enumerate(frame.index)}
    rows = frame.reset_index(drop=True).reindex([place.get(name, -1) for name in names])
    return rows.set_axis(names_index(names))


def names_index(names: list[Any]) -> Any:
    """Return an index of recordings' names, which may be tuples."""
    pandas = import_extra("pandas", "tables", "Metadata")
    return pandas.Index(names, tupleize_cols=False)


def with_metadata(table: "DataFrame", metadata: "DataFrame | None") -> "DataFrame":
    """Add the metadata of each row's recording, renaming columns that would clash."""
    if metadata is None:
        return table
    rows = rows_named(metadata, list(table["recording"]))
    taken = {name: f"{name} (metadata)" for name in table.columns}
    return table.join(rows.reset_index(drop=True).rename(columns=taken))


def _column_to_state(column: Any) -> dict[str, Any]:
    state: dict[str, Any] = {"dtype": str(column.dtype)}
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return state | {"values": column.to_numpy()}
    if state["dtype"] == "category":
        state["categories"] = to_json(list(column.cat.categories))
        state["ordered"] = column.cat.ordered
    values = column.astype(object).where(column.notna(), None)
    return state | {"values": to_json(list(values))}


def _column_from_state(pandas: Any, state: dict[str, Any]) -> Any:
    if not isinstance(state["values"], str):
        return pandas.Series(state["values"])
    column = pandas.Series(from_json(state["values"]), dtype=object)
    if state["dtype"] == "category":
        kind = pandas.CategoricalDtype(
            from_json(state["categories"]), bool(state["ordered"])
        )
        return column.astype(kind)
    try:
        return column.astype(state["dtype"]).mask(column.isna())
    except (TypeError, ValueError):  # a type that this pandas does not have
        return column


def csv_bytes(table: "DataFrame") -> bytes:
    """Return a table as CSV, with the byte-order mark that Excel needs for units."""
    safe = table.map(_as_text).rename(columns=_as_text)
    return safe.to_csv(index=False).encode("utf-8-sig")


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if risky else value


def info_from_state(state: dict[str, Any]) -> mne.Info:
    """Rebuild an info, though MNE may have grown stricter since it was stored."""
    state = _modernised(state)
    if (info := _try_info(state)) is not None:
        return info
    names = [channel["ch_name"] for channel in state["chs"]]
    accepted = dict(mne.create_info(names, state["sfreq"]))
    accepted |= {key: state[key] for key in _ESSENTIAL}
    refused = {}
    for key, value in state.items():
        if _try_info(accepted | {key: value}) is None:
            refused[key] = value
        else:
            accepted[key] = value
    warn(
        f"This version of MNE does not accept the saved {', '.join(refused)}. They are "
        "kept in info['temp']; the results are not affected."
    )
    return mne.Info(**accepted | {"temp": refused})


def _modernised(state: dict[str, Any]) -> dict[str, Any]:
    """Update two conventions of older MNE: None for unknown, and an array proj_id."""
    state = dict(state)
    if subject := state.get("subject_info"):
        state["subject_info"] = {k: v for k, v in subject.items() if v is not None}
    for record in state.get("proc_history") or ():
        correction = record.get("max_info", {}).get("sss_ctc", {})
        if isinstance(correction.get("decoupler"), str):  # all that version 4 kept
            record["max_info"]["sss_ctc"] = {}
    if getattr(state.get("proj_id"), "size", 0) == 1:
        state["proj_id"] = int(state["proj_id"].item())
    return state


def _try_info(state: dict[str, Any]) -> mne.Info | None:
    """Return an info if MNE can both build it and use it, and otherwise None."""
    try:
        info = mne.Info(**state)
        with quietly():
            mne.pick_info(info, [0])
    except Exception:  # MNE's checks raise all kinds
        return None
    return info
