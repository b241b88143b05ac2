"""Each recording's fits, kept in a folder under a digest of all that they rest on."""

import hashlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import mne
import numpy as np

from .._io.hdf5 import write_whole
from .._io.packing import pack, unpack
from .._preprocessing.recording.source import Recording
from .._utils.logging import quietly, warn
from .._version import __version__

_BYTES_AT_ONCE = 2**22


def entry_path(folder: Path, inst: Recording, settings: Any) -> Path:
    """Return where the fits of an opened recording belong.

    Its info and annotations already hold what the sidecars say. Files count by their
    content, since copying and unpacking leave their times unreliable.
    """
    if isinstance(inst, mne.io.BaseRaw):
        marks = inst.annotations
        layout = [marks.onset, marks.duration, marks.description, marks.ch_names]
        layout += [inst.first_samp, inst.n_times]
    else:
        layout = [inst.events, inst.event_id, inst.times]
    described = [__version__, mne.__version__, settings, dict(inst.info), layout]
    digest = hashlib.sha256()
    for part in pack(described).values():
        digest.update(part.tobytes())
    for content in _contents(inst):
        digest.update(content)
    return folder / f"{digest.hexdigest()[:32]}-ncsde.npz"


def _contents(inst: Recording) -> Iterator[Any]:
    if not isinstance(inst, mne.io.BaseRaw):
        with quietly():
            yield np.ascontiguousarray(inst.get_data(copy=False))
        return
    files = [Path(name or "") for name in inst.filenames]
    are_files = not inst.preload and all(file.is_file() for file in files)
    step = _BYTES_AT_ONCE // (8 * inst.info["nchan"])
    # Of files, a few samples show what the reader's options did to them.
    for start in [0] if are_files else range(0, inst.n_times, step):
        stop = start + (100 if are_files else step)
        yield np.ascontiguousarray(
            inst.get_data(start=start, stop=min(stop, inst.n_times))
        )
    for file in files if are_files else ():
        with file.open("rb") as stream:
            while content := stream.read(_BYTES_AT_ONCE):
                yield content


def read_entry(path: Path) -> Any:
    """Return what was kept, or None if it is missing or fails its checksum."""
    try:
        with path.open("rb") as file, np.load(file) as packed:
            return unpack(dict(packed))
    except (OSError, ValueError, KeyError, EOFError, BadZipFile):
        return None


def write_entry(path: Path, state: Any) -> None:
    """Keep a state, or warn: a full disk must not cost the fit."""
    content = io.BytesIO()
    np.savez(content, **pack(state))  # type: ignore[arg-type]
    try:
        write_whole(path, content.getbuffer())
    except OSError as error:
        warn(f"Its fit could not be kept in the cache ({error.strerror}).")
