"""A cache of each recording's fits, named by a hash of all that they depend on."""

import hashlib
import io
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._io.hdf5 import write_whole
from .._io.packing import pack, unpack
from .._preprocessing.recording.edf_header import read_signals
from .._preprocessing.recording.source import Recording
from .._utils.logging import logger, quietly, warn
from .._version import __version__

_BYTES_AT_ONCE = 2**22
_CHECKSUM_BYTES = hashlib.sha256().digest_size  # they end an entry


def entry_path(folder: Path, inst: Recording, settings: Any) -> Path | None:
    """Return the cache file of an opened recording; None if an option is unhashable.

    The recording's info and annotations already hold the contents of its sidecars.
    """
    if isinstance(inst, mne.io.BaseRaw):
        marks = inst.annotations
        layout = [marks.onset, marks.duration, marks.description, marks.ch_names]
        # An EDF's header states each channel's filter, which the info does not.
        signals = [read_signals(Path(name)) for name in inst.filenames if name]
        layout += [inst.first_samp, inst.n_times, repr(signals)]
    else:
        layout = [inst.events, inst.event_id, inst.times, inst.selection]
    try:
        exact = _exact_form([__version__, mne.__version__, settings, layout])
    except TypeError as error:
        logger.info(f"The fit is not cached, since {error}.")
        return None
    digest = hashlib.sha256(repr(exact).encode())
    for part in chain(pack(dict(inst.info)).values(), _samples(inst)):
        digest.update(np.ascontiguousarray(part).data)
    return folder / f"{digest.hexdigest()[:32]}-ncsde.npz"


def _exact_form(value: Any) -> Any:
    """Return nested lists whose text is complete, and the same in every process."""
    if hasattr(value, "tolist"):  # NumPy and pandas shorten their text
        value = value.tolist()
    if isinstance(value, Mapping):
        return ["dict", *sorted(map(_exact_form, value.items()), key=repr)]
    if isinstance(value, set | frozenset):
        return ["set", *sorted(map(_exact_form, value), key=repr)]
    if isinstance(value, list | tuple | range):
        return [type(value).__name__, *map(_exact_form, value)]
    if value is None or isinstance(value, bool | int | float | str | slice):
        return value
    raise TypeError(f"an option holds a {type(value).__name__}")


def _samples(inst: Recording) -> Iterator[np.ndarray]:
    if not isinstance(inst, mne.io.BaseRaw):
        with quietly():
            yield inst.get_data(copy=False)
        return
    step = max(_BYTES_AT_ONCE // (8 * inst.info["nchan"]), 1)
    for start in range(0, inst.n_times, step):
        with quietly():
            samples = inst.get_data(start=start, stop=min(start + step, inst.n_times))
        yield samples


def read_entry(path: Path) -> Any:
    """Return a cached state, or None if it is missing or fails its checksum."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    archive, checksum = content[:-_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:]
    if hashlib.sha256(archive).digest() != checksum:
        return None
    with np.load(io.BytesIO(archive)) as packed:
        return unpack(dict(packed))


def write_entry(path: Path, state: Any) -> None:
    """Cache a state. A failure only warns, so that a full disk cannot lose the fit."""
    content = io.BytesIO()
    np.savez(content, **pack(state))  # type: ignore[arg-type]
    content.write(hashlib.sha256(content.getvalue()).digest())
    try:
        write_whole(path, content.getbuffer())
    except OSError as error:
        warn(f"Its fit could not be written to the cache ({error.strerror}).")
