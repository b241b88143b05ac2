"""The HDF5 format, described in doc/guide/files.rst.

Released files must open for ever. To change what is stored, raise ``VERSION`` and
bring older states up to date in ``read_ncsde``.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne

from .._model.fit import OriginalFit
from .._validation import import_extra
from .clusters import ChannelClusters
from .periodogram import Periodogram
from .spectrum import CollectiveSpectrum

VERSION = 1
_TITLE = "mne_ncsde"
# What is stored is spelled out, so that a change to a class cannot alter the format.
_PERIODOGRAM = ("ch_names", "freqs", "n_averaged", "seconds_used")
_PERIODOGRAM_PRIVATE = ("block_power", "block_weights", "oversampling", "lag_window")
_SPECTRUM = (
    "freqs",
    "mean",
    "components",
    "scores",
    "goodness_of_fit",
    "converged",
    "n_iter",
)
_SPECTRUM_PRIVATE = ("log_psd", "log_std")
_ORIGINAL = (
    "basis",
    "penalty",
    "theta",
    "scores",
    "log_scale",
    "smoothing",
    "df",
    "aic",
    "objective",
    "aic_path",
    "wss",
)
_CLUSTERS = ("labels", "names", "by", "linkage", "wss")
# h5io's other node types can import modules and build objects.
_PLAIN_NODES = {
    "dict",
    "list",
    "tuple",
    "ndarray",
    "multiarray",
    "int",
    "float",
    "bool",
    "np_bool_",
    "unicode",
    "ascii",
    "None",
    "datetime",
    "date",
}


def write_result(
    result: CollectiveSpectrum | ChannelClusters,
    fname: str | os.PathLike,
    overwrite: bool,
) -> None:
    """Write beside the target and then swap, so that a failure leaves the old file."""
    h5io = import_extra("h5io", "hdf5", "Saving")
    path = Path(fname).expanduser().resolve()
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.")
    state: dict[str, Any] = {"version": VERSION, "clusters": None}
    if isinstance(result, ChannelClusters):
        state["clusters"], result = _store(result, _CLUSTERS), result.spectrum
    state["spectrum"] = _store(result, _SPECTRUM, _SPECTRUM_PRIVATE)
    state["original"] = result.original and _store(result.original, _ORIGINAL)
    periodogram = result.periodogram
    state["periodogram"] = _store(periodogram, _PERIODOGRAM, _PERIODOGRAM_PRIVATE) | {
        "info": dict(periodogram._picked_info),
        # Pairs, since channel names need not be valid HDF5 keys and order matters.
        "dropped": list(periodogram.dropped.items()),
        "seconds_dropped": list(periodogram.seconds_dropped.items()),
        "excluded_freqs": periodogram.excluded_freqs,
    }
    with TemporaryDirectory(dir=path.parent, prefix=".ncsde-") as folder:
        draft = Path(folder) / "draft.h5"
        h5io.write_hdf5(str(draft), state, title=_TITLE, slash="replace")
        os.replace(draft, path)


def read_ncsde(fname: str | os.PathLike) -> CollectiveSpectrum | ChannelClusters:
    """Read what ``save`` wrote. Needs the ``hdf5`` extra.

    Parameters
    ----------
    fname : path-like
        The HDF5 file.

    Returns
    -------
    result : CollectiveSpectrum | ChannelClusters
        Whichever was saved.
    """
    h5io = import_extra("h5io", "hdf5", "Reading a saved result")
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        if not (problem := _unreadable(path)):
            return _restore_result(
                h5io.read_hdf5(str(path), title=_TITLE, slash="replace")
            )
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


def _restore_result(state: dict[str, Any]) -> CollectiveSpectrum | ChannelClusters:
    stored = state["periodogram"]
    periodogram = Periodogram(
        **_restore(stored, _PERIODOGRAM, _PERIODOGRAM_PRIVATE),
        dropped=dict(stored["dropped"]),
        seconds_dropped=dict(stored["seconds_dropped"]),
        excluded_freqs=stored["excluded_freqs"],
        _picked_info=mne.Info(**stored["info"]),
    )
    spectrum = CollectiveSpectrum(
        **_restore(state["spectrum"], _SPECTRUM, _SPECTRUM_PRIVATE),
        periodogram=periodogram,
        original=state["original"]
        and OriginalFit(**_restore(state["original"], _ORIGINAL)),
    )
    if state["clusters"] is None:
        return spectrum
    return ChannelClusters(spectrum, **_restore(state["clusters"], _CLUSTERS))


def _store(result: Any, public: tuple, private: tuple = ()) -> dict[str, Any]:
    return {
        name: getattr(result, name if name in public else f"_{name}")
        for name in public + private
    }


def _restore(
    stored: dict[str, Any], public: tuple, private: tuple = ()
) -> dict[str, Any]:
    return {
        name if name in public else f"_{name}": stored[name]
        for name in public + private
    }
