"""Opening whatever file holds a recording."""

import warnings
from os import PathLike
from pathlib import Path

import mne

from .._logging import verbose, warn
from .._recording.source import Recording
from .bids import apply_sidecars
from .formats import ANY_TABLE, header_of, is_table, refuse_known_format
from .tables.reader import TableOptions, read_table


@verbose
def read_recording(
    fname: str | PathLike,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    channels_in: str | None = None,
    verbose: bool | str | int | None = None,
) -> Recording:
    """Open a raw file, an epochs file or a table, with any BIDS sidecars.

    Parameters
    ----------
    fname : path-like
        Anything that :func:`mne.io.read_raw` opens, FIF or EEGLAB epochs, or a table:
        text (also as ``.gz``), ``.xlsx`` or ``.npy``. Tables need the ``tables`` extra.
    sfreq : float | None
        A table's sampling rate in Hz. It is needed unless the table has a clock, or
        states it above the header.
    unit : "V" | "mV" | "uV" | "nV" | None
        The unit of a table's values. None takes the header's, or else microvolts.
    decimal : "." | "," | None
        A table's decimal mark. None detects it.
    encoding : str | None
        A table's text encoding. None detects UTF-8, UTF-16 and UTF-32, and otherwise
        takes Windows-1252.
    channels_in : "columns" | "rows" | None
        Which way round a table is. None detects it.

        .. versionadded:: 0.2
    %(verbose)s

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs
        The recording, not preloaded where the format allows. A table's index, time
        and marker columns are typed ``misc``, and so stay out of a fit unless they are
        picked by name.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_ncsde as ncsde
    >>> microvolts = np.random.default_rng(0).normal(0, 20, (1000, 2))
    >>> table = np.column_stack([np.arange(1000) / 250, microvolts])
    >>> np.savetxt("rest.csv", table, delimiter=",", header="time,C3,C4")
    >>> raw = ncsde.read_recording("rest.csv", verbose=False)
    >>> raw.info["sfreq"], raw.get_channel_types()
    (250.0, ['misc', 'eeg', 'eeg'])
    """
    path = Path(fname).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    options = TableOptions(sfreq, unit, decimal, encoding, channels_in)
    if is_table(path, sfreq is not None):
        return read_table(path, options)
    if given := [name for name, value in vars(options).items() if value is not None]:
        raise ValueError(
            f"{', '.join(given)}: such options are for text tables and arrays "
            f"({', '.join(ANY_TABLE)}). Leave them out for {path.name}."
        )
    path = header_of(path)
    refuse_known_format(path)
    try:
        inst = _read_with_mne(path)
    except PermissionError:
        raise
    except Exception as error:  # MNE's readers raise all kinds
        raise _explained(path, error) from error
    apply_sidecars(inst, path)
    return inst


def _read_with_mne(path: Path) -> Recording:
    name = path.name.lower()
    if name.endswith((".fif", ".fif.gz")):
        return _read_fif(path)
    if name.endswith(".cnt"):
        with path.open("rb") as file:
            if file.read(4) not in (b"RIFF", b"RF64"):  # which would be ANT's
                return mne.io.read_raw_cnt(path)
    if name.endswith(".set"):
        try:
            return mne.io.read_raw_eeglab(path)
        except TypeError:  # how MNE says that the file holds epochs
            return mne.read_epochs_eeglab(path)
    return mne.io.read_raw(path)


def _read_fif(path: Path) -> Recording:
    """Go by the content, whatever the name, and apply no projector."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This filename", RuntimeWarning)
        try:
            raw = mne.io.read_raw_fif(path, allow_maxshield="yes")
        except ValueError:
            if (content := mne.what(path)) == "unknown":
                raise
            if content != "epochs":
                raise ValueError(
                    f"It holds {content} data, not Raw or Epochs"
                ) from None
            return mne.read_epochs(path, proj=False, preload=False)
    if raw.info.get("maxshield"):
        warn(
            f"{path.name} was recorded with active shielding. Its EEG is sound, but "
            "its MEG is distorted until mne.preprocessing.maxwell_filter is applied."
        )
    return raw


def _explained(path: Path, error: Exception) -> Exception:
    """Return an error that names the real cause, where MNE's tells it."""
    said = str(error).rstrip(".")
    names_a_package = "pip install" in said or "module is needed" in said
    if isinstance(error, ImportError) or names_a_package:
        return ImportError(f"MNE needs another package to read {path.name}: {said}.")
    if "v7.3" in said:
        return ImportError(
            f"{path.name} is in MATLAB's format 7.3, for which MNE needs pymatreader. "
            "Run: pip install pymatreader"
        )
    if isinstance(error, FileNotFoundError):
        return FileNotFoundError(
            f"{path.name} needs a companion file that is not beside it: {said}. Keep "
            "all of a recording's files together, under their original names."
        )
    if "data_format" in said:
        return ValueError(
            f"The header of {path.name} does not tell whether its samples have 16 or "
            "32 bits. Open it with mne.io.read_raw_cnt, and give data_format."
        )
    return ValueError(
        f"{path} cannot be read as a recording. MNE says: "
        f"{said or type(error).__name__}. Check that it is complete, and of the format "
        "that its name says."
    )
