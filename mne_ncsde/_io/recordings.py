"""Opening whatever file holds a recording."""

import re
from os import PathLike
from pathlib import Path

import mne

from .._cleaning.source import Recording
from .tables.recording import read_table

TABLES = (".csv", ".tsv", ".txt", ".tab")
TABLES_GIVEN_SFREQ = ("", ".dat", ".asc")  # which MNE has readers for too
_EPOCHS = re.compile(r"[-_]epo\.fif(\.gz)?$")


@mne.verbose
def read_recording(
    fname: str | PathLike,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    verbose: bool | str | int | None = None,
) -> Recording:
    """Open a raw file, an epochs file or a text table.

    Parameters
    ----------
    fname : path-like
        Anything that :func:`mne.io.read_raw` opens, FIF or EEGLAB epochs, or a text
        table with one row per sample. Tables need the ``tables`` extra.
    sfreq : float | None
        A table's sampling rate in Hz. It is needed unless a line above the header
        states it.
    unit : "V" | "mV" | "uV" | "nV" | None
        The unit of a table's values. None takes the header's, or else microvolts.
    decimal : "." | "," | None
        A table's decimal mark. None detects it.
    encoding : str | None
        A table's text encoding. None detects UTF-8, UTF-16 and UTF-32, and otherwise
        takes Windows-1252.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs
        The recording, not preloaded where the format allows. A table's index, time
        and marker columns are typed ``misc``, and so stay out of a fit.
    """
    path = Path(fname).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    suffix = path.suffix.lower()
    if suffix in TABLES or (sfreq is not None and suffix in TABLES_GIVEN_SFREQ):
        return read_table(path, sfreq, unit, decimal, encoding)
    if any(option is not None for option in (sfreq, unit, decimal, encoding)):
        raise ValueError(
            "sfreq, unit, decimal and encoding are for text tables "
            f"({', '.join(TABLES)}). Leave them out for {path.name}."
        )
    try:
        return _read_with_mne(path)
    except (ImportError, PermissionError):
        raise
    except Exception as error:  # MNE's readers raise all kinds on a damaged file
        raise ValueError(
            f"{path} cannot be read as a recording; it is damaged, or of another "
            f"format than its name says. {type(error).__name__}: {error}"
        ) from error


def _read_with_mne(path: Path) -> Recording:
    if _EPOCHS.search(path.name):
        return mne.read_epochs(path, preload=False)
    if path.suffix.lower() != ".set":
        return mne.io.read_raw(path)
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError:  # how MNE says that the file holds epochs
        return mne.read_epochs_eeglab(path)
