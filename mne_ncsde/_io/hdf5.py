"""Plain dicts in HDF5 files, as described in doc/background/file_format.rst.

Released files must open for ever. To change what is stored, raise ``VERSION`` and
bring older states up to date in ``migrations.py``.
"""

import datetime
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from .._utils.validation import import_extra

_TITLE = "mne_ncsde"
# h5io's other node types can import modules and build objects.
_PLAIN_NODES = {
    *("dict", "list", "tuple", "ndarray", "multiarray", "None", "datetime", "date"),
    *("int", "float", "bool", "unicode", "ascii", "bytes", "void"),
    *(f"np_{kind.__name__}" for kind in np.sctypeDict.values()),
    "np_bool_",
}

VERSION = 4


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


def write_state(
    state: dict[str, Any], fname: str | os.PathLike, overwrite: bool
) -> None:
    """Write beside the target and then swap, so that a failure leaves the old file."""
    h5io = import_extra("h5io", "hdf5", "Saving")
    path = Path(fname).expanduser().resolve()
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.")
    state = plain(state | {"version": VERSION})
    with TemporaryDirectory(dir=path.parent, prefix=".ncsde-") as folder:
        draft = Path(folder) / "draft.h5"
        h5io.write_hdf5(str(draft), state, title=_TITLE, slash="replace")
        replace_file(draft, path)


@contextmanager
def opened_state(fname: str | os.PathLike) -> Iterator[dict[str, Any]]:
    """Yield a file's state, up to date; errors in using it are put down to the file."""
    h5io = import_extra("h5io", "hdf5", "Reading a saved result")
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        if not (problem := _unreadable(path)):
            yield migrate(h5io.read_hdf5(str(path), title=_TITLE, slash="replace"))
            return
    except PermissionError:
        raise
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ValueError(
            f"{path} is truncated or damaged ({error}). Copy or save it again."
        ) from error
    raise ValueError(f"{path} {problem}")


def _unreadable(path: Path) -> str | None:
    """Say why a file is not for this reader, before h5io builds anything from it."""
    h5py = import_extra("h5py", "hdf5", "Reading a saved result")
    foreign = "was not saved by mne_ncsde"
    if not h5py.is_hdf5(path):
        return f"{foreign}, or is truncated: it is not an HDF5 file."
    with h5py.File(path, "r") as file:
        if _TITLE not in file:
            return f"{foreign}: it holds {', '.join(file) or 'nothing'}."
        if (version := file[_TITLE]["key_version"][0]) > VERSION:
            return (
                f"has format version {version}, newer than the {VERSION} that this "
                "release reads. Upgrade mne-ncsde."
            )

        def not_plain(name: str, node: Any) -> str | None:
            kind = node.attrs.get("TITLE", "ndarray")
            return None if kind in _PLAIN_NODES else f"{foreign}: {name} is a {kind}."

        return file.visititems(not_plain)


def replace_file(draft: Path, target: Path) -> None:
    """Move a finished file into place, with the permissions of the one it replaces."""
    if target.exists():
        shutil.copymode(target, draft)
    os.replace(draft, target)


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    """Return a state of any released version in the present one."""
    if state["version"] == 1:
        state = _from_version_1(state)
    if state["version"] <= 2:
        _add_version_3_fields(state["result"])
    if state["version"] <= 3:
        _add_version_4_fields(state["result"])
    return state | {"version": VERSION}


def _parts(state: Any) -> Iterator[dict[str, Any]]:
    """Yield a state's dicts, however deeply they are nested, the inner ones first."""
    if isinstance(state, dict | list | tuple):
        for item in state.values() if isinstance(state, dict) else state:
            yield from _parts(item)
    if isinstance(state, dict):
        yield state


def _add_version_4_fields(result: dict[str, Any]) -> None:
    """Move what is no setting to its spectrum, and add what was not measured."""
    for part in _parts(result):
        if "goodness_of_fit" in part:
            settings = part["periodogram"]["settings"]
            part["subject"] = settings.pop("subject", None)
            part["over_baseline"] = settings.pop("over_baseline", False)
        if "skipped" in part:
            part |= {"datasets": [], "is_folder": False}
        if "unmixing" in part:
            part |= {"eyes": None, "reference": None}
        if "block_power" in part:
            part["block_stages"] = None
            part["blink_share"] = np.full(len(part["ch_names"]), np.nan)
    if "cluster_p_values" in result:
        p_value = float(result["cluster_p_values"].min(initial=1))
        result |= {"p_value": p_value, "statistic": "patches", "balance": []}
        result["model"] = _model_of_version_3(result) if "design" in result else None


def _model_of_version_3(effect: dict[str, Any]) -> dict[str, Any]:
    """Gather an effect's design, and split the joined levels of its term by factor."""
    old, responses = effect["term"], effect["responses"]
    n_rows, n_parts = len(responses["values"]), old["name"].count(":") + 1
    cells = [name.split(", ", n_parts - 1) for name in old["level_order"]]
    levels = [list(dict.fromkeys(own)) for own in zip(*cells)]
    places = [[own.index(level) for own, level in zip(levels, cell)] for cell in cells]
    rows = [old["level_order"].index(name) for name in old["levels"] or ()]
    parts = old["name"].split(":")
    factors = [part for part in parts if f"{part}[" in old["coefficients"][0]]
    slope = old["numbers"] if "(" not in old["name"] else None
    if old["numbers"] is not None and not levels and len(old["coefficients"]) == 1:
        slope = effect["design"]["term"][:, 0]
    term = {
        "name": old["name"],
        "coefficients": old["coefficients"],
        "factors": (factors or parts)[: len(levels)],
        "levels": levels,
        "codes": np.array([places[row] for row in rows], int).reshape(
            n_rows, len(levels)
        ),
        "numbers": old["numbers"],
        "slope": slope,
    }
    if old["numbers"] is not None:
        variable = " × ".join(part for part in parts if part not in factors)
        term |= {"variable": variable, "column": variable}
    n_people = effect["n_subjects"]
    return {
        "design": effect["design"],
        "term": term,
        "responses": responses | {"excluded": effect["excluded_freqs"]},
        "people": list(map(str, range(n_people))) if n_people > 1 else None,
    }


def _add_version_3_fields(result: dict[str, Any]) -> None:
    """Give periodograms no sources, and groups no design."""
    for part in _parts(result):
        if "block_power" in part:
            part["sources"] = None
        if "skipped" in part:
            part |= {"metadata": None, "baselines": None}


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Nest the parts, and add what was not recorded as unknown."""
    periodogram = state["periodogram"]
    n_blocks = len(periodogram["block_weights"])
    periodogram |= {
        "block_times": np.full((n_blocks, 2), np.nan),
        "block_epochs": np.full((n_blocks, 2), -1),
        "not_picked": [],
        "settings": {},
        "marks": {
            "times": np.empty((0, 2)),
            "reasons": np.empty(0, int),
            "channels": np.empty((0, len(periodogram["ch_names"])), bool),
        },
    }
    spectrum = state["spectrum"]
    spectrum |= {"periodogram": periodogram, "original": state["original"]}
    if state["clusters"] is None:
        return {"version": 2, "kind": "spectrum", "result": spectrum}
    clusters = state["clusters"] | {"spectrum": spectrum}
    clusters |= {"spatial": 0.0, "group": None, "applied": False, "auto": None}
    return {"version": 2, "kind": "clusters", "result": clusters}
