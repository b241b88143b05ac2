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

from .._validation import import_extra
from .migrations import VERSION, migrate

_TITLE = "mne_ncsde"
# h5io's other node types can import modules and build objects.
_PLAIN_NODES = {
    *("dict", "list", "tuple", "ndarray", "multiarray", "None", "datetime", "date"),
    *("int", "float", "bool", "unicode", "ascii", "bytes", "void"),
    *(f"np_{kind.__name__}" for kind in np.sctypeDict.values()),
    "np_bool_",
}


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
