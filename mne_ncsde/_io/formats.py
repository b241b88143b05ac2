"""Telling the kinds of file apart by their names."""

from pathlib import Path

_TEXT_TABLES = (".csv", ".tsv", ".txt", ".tab")
ANY_TABLE = (*_TEXT_TABLES, ".xlsx", ".npy")
_TABLES_GIVEN_SFREQ = ("", ".dat", ".asc")  # which MNE has readers for too
_HEADERS = {
    ".eeg": ".vhdr",
    ".vmrk": ".vhdr",
    ".fdt": ".set",
    ".dat": ".vhdr",
    ".head": ".data",
}
_CONVERT = "Load it in Python, and pass an mne.io.RawArray"
_UNREADABLE = {
    ".xdf": "an XDF file, whose streams MNE does not read. Choose the EEG stream with "
    "pyxdf or MNELAB, and save it as FIF",
    ".mat": f"a MATLAB file, whose variables could be anything. {_CONVERT}; for "
    "FieldTrip's, use mne.io.read_raw_fieldtrip",
    ".xls": "in Excel's old format. Save it as .xlsx or CSV",
    ".npz": "an archive of arrays. Save the samples alone as .npy",
    ".h5": "no recording. If it is a saved result, open it with read_ncsde",
    ".zip": "an archive. Unpack it first",
    ".vmrk": "the markers of a BrainVision recording. Put its .vhdr and .eeg beside it",
    ".fdt": "the samples of an EEGLAB recording. Put its .set beside it",
}


def is_table(path: Path, has_sfreq: bool) -> bool:
    """Tell whether a file is read as a table."""
    suffix = suffix_of(path)
    return suffix in ANY_TABLE or (has_sfreq and suffix in _TABLES_GIVEN_SFREQ)


def header_of(path: Path) -> Path:
    """Return the header beside a file of samples or markers, or else the file."""
    header = path.with_suffix(_HEADERS.get(path.suffix.lower(), path.suffix))
    return header if header.exists() else path


def refuse_known_format(path: Path) -> None:
    """Say what a file is, if it is sound but cannot be opened as a recording."""
    if cause := _UNREADABLE.get(path.suffix.lower()):
        raise ValueError(f"{path.name} is {cause}.")


def _unzipped(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def suffix_of(path: Path) -> str:
    """Return a file's ending in lower case, without any ``.gz``."""
    return _unzipped(path).suffix.lower()


def stem_of(path: Path) -> str:
    """Return a file's name without its ending, nor any ``.gz``."""
    return _unzipped(path).stem
