"""Plain dicts in HDF5 files, as described in doc/background/file_format.rst.

Released files must open for ever. To change what is stored, raise the version and
bring older states up to date in ``migrations.py``.
"""

import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from .._utils.validation import import_extra
from .migrations import VERSION, migrate
from .packing import pack, unpack

_TITLE = "mne_ncsde"
# The node types of versions 1 to 3. h5io's other types can import modules and build
# objects, and are refused.
_PLAIN_NODES = {
    *("dict", "list", "tuple", "ndarray", "multiarray", "None", "datetime", "date"),
    *("int", "float", "bool", "unicode", "ascii", "bytes", "void"),
    *(f"np_{kind.__name__}" for kind in np.sctypeDict.values()),
    "np_bool_",
}


def write_state(
    state: dict[str, Any], fname: str | os.PathLike, overwrite: bool
) -> None:
    """Write a file of the present version."""
    path = Path(fname).expanduser().resolve()
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.")
    write_whole(path, file_content(state))


def file_content(state: dict[str, Any]) -> bytes:
    """Build a file in memory, since HDF5 crashes the process if a write fails."""
    h5py = import_extra("h5py", "hdf5", "Saving")
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file[f"{_TITLE}/key_version"] = [VERSION]
        for name, values in pack(state).items():
            file.create_dataset(
                f"{_TITLE}/{name}", data=values, fletcher32=values.size > 0
            )
    return content.getvalue()


def write_whole(path: Path, content: bytes | memoryview) -> None:
    """Write a temporary file and rename it, so that a failure keeps the old file."""
    with TemporaryDirectory(dir=path.parent, prefix=".ncsde-") as folder:
        draft = Path(folder, "draft")
        draft.write_bytes(content)
        replace_file(draft, path)


@contextmanager
def opened_state(fname: str | os.PathLike) -> Iterator[dict[str, Any]]:
    """Yield a file's migrated state. An error in using it is reported as damage."""
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        if not (problem := _unreadable(path)):
            yield migrate(_read(path))
            return
    except PermissionError:
        raise
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ValueError(
            f"{path} is truncated or damaged ({error}). Copy or save it again."
        ) from error
    raise ValueError(f"{path} {problem}")


def _read(path: Path) -> dict[str, Any]:
    h5py = import_extra("h5py", "hdf5", "Reading a saved result")
    with h5py.File(path, "r") as file:
        version = file[_TITLE]["key_version"][0]
        if version >= 4:
            packed = {name: node[()] for name, node in file[_TITLE].items()}
            return unpack(packed) | {"version": version}
    h5io = import_extra("h5io", "hdf5", "Reading a saved result")
    return h5io.read_hdf5(str(path), title=_TITLE, slash="replace")


def _unreadable(path: Path) -> str | None:
    """Say why a file cannot be read, before h5io builds any object from it."""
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
