"""Telling the kinds of file apart by their names."""

from collections.abc import Iterable
from pathlib import Path

_TEXT_TABLES = (".csv", ".tsv", ".txt", ".tab")
ANY_TABLE = (*_TEXT_TABLES, ".xlsx", ".npy")
_TABLES_GIVEN_SFREQ = ("", ".dat", ".asc")  # which MNE has readers for too
# In order of precedence, for a set of files that make up one recording.
_MAIN_FILES = (
    *(".vhdr", ".ahdr", ".set", ".edf", ".bdf", ".gdf", ".fif", ".cnt", ".cdt", ".lay"),
    *(".nedf", ".nxe", ".sqd", ".con", ".mff", ".ds", ".data", ".eeg", ".dat"),
)
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set", ".dat": ".vhdr"}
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
    suffix = _suffix(path)
    return suffix in ANY_TABLE or (has_sfreq and suffix in _TABLES_GIVEN_SFREQ)


def header_of(path: Path) -> Path:
    """Return the header beside a file of samples or markers, or else the file."""
    header = path.with_suffix(_HEADERS.get(path.suffix.lower(), path.suffix))
    return header if header.exists() else path


def refuse_known_format(path: Path) -> None:
    """Say what a file is, if it is sound but cannot be opened as a recording."""
    if cause := _UNREADABLE.get(path.suffix.lower()):
        raise ValueError(f"{path.name} is {cause}.")


def main_files(paths: Iterable[Path]) -> list[Path]:
    """Return the one file to open for each recording among these.

    Tables count only where there is nothing else, since they may be notes or sidecars.
    """
    paths = sorted(paths)
    sets: dict[Path, list[Path]] = {}
    for path in paths:
        if _suffix(path) in _MAIN_FILES:
            sets.setdefault(path.parent / stem_of(path), []).append(path)
    found = [
        min(files, key=lambda p: _MAIN_FILES.index(_suffix(p)))
        for files in sets.values()
    ]
    return found or [path for path in paths if _suffix(path) in ANY_TABLE]


def find_recordings(folder: Path) -> list[Path]:
    """Return the recordings in a folder or a BIDS dataset, at any depth."""
    patterns = ["**/*"]
    if (folder / "dataset_description.json").exists():
        patterns = [f"sub-*/**/*_{kind}.*" for kind in ("eeg", "ieeg", "meg")]
    paths = [path for pattern in patterns for path in folder.glob(pattern)]
    return main_files(path for path in paths if _is_visible(path.relative_to(folder)))


def _is_visible(path: Path) -> bool:
    """Skip hidden files, and the insides of recordings that are folders."""
    is_inside = any(parent.suffix in (".mff", ".ds") for parent in path.parents)
    return not is_inside and not any(part.startswith(".") for part in path.parts)


def _unzipped(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _suffix(path: Path) -> str:
    return _unzipped(path).suffix.lower()


def stem_of(path: Path) -> str:
    """Return a file's name without its ending, nor any ``.gz``."""
    return _unzipped(path).stem
