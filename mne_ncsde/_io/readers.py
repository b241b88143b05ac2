"""Identifying file formats, and opening each with MNE's reader for it."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from .._preprocessing.recording.edf_header import read_record_onsets
from .._preprocessing.recording.source import Recording
from .._utils.logging import logger, quietly, warn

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
_UNREADABLE = {
    ".xdf": "an XDF file, whose streams MNE does not read. Choose the EEG stream with "
    "pyxdf or MNELAB, and save it as FIF",
    ".mat": "a MATLAB file, which has no standard layout. Load it in Python, and pass "
    "an mne.io.RawArray; for FieldTrip data, use mne.io.read_raw_fieldtrip",
    ".xls": "in Excel's old format. Save it as .xlsx or CSV",
    ".npz": "an archive of arrays. Save the samples alone as .npy",
    ".h5": "not a recording. If it is a saved result, open it with read_ncsde",
    ".zip": "an archive. Unpack it first",
    ".vmrk": "only a BrainVision marker file. Put its .vhdr and .eeg beside it",
    ".fdt": "only an EEGLAB data file. Put its .set beside it",
}

_NAMED_FILE = re.compile(rb"(?m)^(DataFile|MarkerFile)=(.*?)\s*$")
_JUDGED_SAMPLES = 2000
_HUGE_VOLTS = 0.01


def is_table(path: Path, has_sfreq: bool) -> bool:
    """Tell whether a file is read as a table."""
    suffix = suffix_of(path)
    return suffix in ANY_TABLE or (has_sfreq and suffix in _TABLES_GIVEN_SFREQ)


def header_of(path: Path) -> Path:
    """Return the header beside a file of samples or markers, or else the file."""
    header = path.with_suffix(_HEADERS.get(path.suffix.lower(), path.suffix))
    return header if header.exists() else path


def refuse_known_format(path: Path) -> None:
    """Explain why a valid file of a known format cannot be opened as a recording."""
    if cause := _UNREADABLE.get(path.suffix.lower()):
        raise ValueError(f"{path.name} is {cause}.")
    header = _HEADERS.get(path.suffix.lower())
    if header and not (path.suffix.lower() == ".eeg" and _is_nihon_kohden(path)):
        raise ValueError(
            f"{path.name} has no header. Keep it together with its {header} file."
        )


def _is_nihon_kohden(path: Path) -> bool:
    """Tell whether a .eeg file starts with the name of a Nihon Kohden device."""
    with path.open("rb") as file:
        return file.read(3) in (b"EEG", b"QI-", b"DAE")


def _unzipped(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def suffix_of(path: Path) -> str:
    """Return a file's extension in lower case, without any ``.gz``."""
    return _unzipped(path).suffix.lower()


def stem_of(path: Path) -> str:
    """Return a file's name without its extension and any ``.gz``."""
    return _unzipped(path).stem


def read_with_mne(path: Path) -> Recording:
    """Open a file by its extension, and check that its last sample can be read."""
    ending = path.suffix.lower()
    if path.suffix == ".gz":
        ending = "".join(path.suffixes[-2:]).lower()
    try:
        if path.is_file() and not path.stat().st_size:
            raise EOFError("it is empty")
        inst = _READERS.get(ending, mne.io.read_raw)(path)
        _check_complete(inst)
    except PermissionError:
        raise
    except Exception as error:  # MNE's readers raise all kinds
        raise _explained(path, error) from error
    return inst


def _check_complete(inst: Recording) -> None:
    try:
        with quietly():
            if isinstance(inst, mne.io.BaseRaw):
                inst.get_data(start=max(inst.n_times - _JUDGED_SAMPLES, 0))
            elif not inst.preload:
                inst[-1].get_data()
    except (FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        if isinstance(inst, mne.io.BaseRaw) and _loads_whole(inst):
            return  # only partial reads fail, which the fit allows for
        raise EOFError("it ends before its last sample") from error


def _loads_whole(raw: mne.io.BaseRaw) -> bool:
    try:
        with quietly():
            raw.get_data([0])
    except Exception:
        return False
    return True


def _read_fif(path: Path) -> Recording:
    """Read Raw or Epochs, whatever the file's name, without applying projectors."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This filename", RuntimeWarning)
        warnings.filterwarnings("error", "Invalid tag with only", RuntimeWarning)
        try:
            raw = mne.io.read_raw_fif(path, allow_maxshield="yes")
        except RuntimeWarning as error:
            if "Invalid tag" not in str(error):
                raise
            raise EOFError("it ends in the middle of its data") from error
        except ValueError:
            if (content := mne.what(path)) == "unknown":
                raise
            if content != "epochs":
                raise ValueError(f"it holds {content} data") from None
            return mne.read_epochs(path, proj=False, preload=False)
    if raw.info.get("maxshield"):
        warn(
            f"{path.name} was recorded with active shielding. Its EEG is not affected, "
            "but its MEG is distorted until mne.preprocessing.maxwell_filter is "
            "applied."
        )
    return raw


def _read_edf(path: Path) -> Recording:
    with warnings.catch_warnings():
        # annotations_with_pauses restores the annotations that MNE omits here.
        if read_record_onsets(path) is not None:
            warnings.filterwarnings("ignore", "(Omitted|Limited) .* annotation")
        try:
            return mne.io.read_raw(path)
        except Exception as error:
            if "latin1" not in str(error):
                raise
        logger.info("The annotations are not UTF-8, and are read as Latin-1.")
        return mne.io.read_raw(path, encoding="latin1")


def _read_eeglab(path: Path) -> Recording:
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError:  # how MNE says that the file holds epochs
        return mne.read_epochs_eeglab(path)


def _read_brainvision(path: Path) -> Recording:
    """Read a recording, even if its header still has the old names of its files."""
    renamed = []

    def beside_the_header(match: re.Match) -> bytes:
        stated = path.parent / match[2].decode("latin-1").replace("$b", path.stem)
        sibling = path.with_suffix(stated.suffix or path.suffix)
        if sibling.name != stated.name and sibling != path and sibling.exists():
            if stated.exists() and not stated.samefile(sibling):
                warn(
                    f"{path.name} names {stated.name}; reading {sibling.name} instead."
                )
            renamed.append(sibling.name)
            stated = sibling
        return match[1] + b"=" + str(stated.absolute()).encode()

    header = _NAMED_FILE.sub(beside_the_header, path.read_bytes())
    if not renamed:
        return mne.io.read_raw_brainvision(path)
    logger.info(f"{path.name} was renamed: reading {' and '.join(renamed)} beside it")
    with TemporaryDirectory() as folder:
        Path(folder, path.name).write_bytes(header)
        return mne.io.read_raw_brainvision(Path(folder, path.name))


def _read_cnt(path: Path) -> Recording:
    """Read an ANT or Neuroscan file. The latter does not state its sample width."""
    with path.open("rb") as file:
        if file.read(4) in (b"RIFF", b"RF64"):
            return mne.io.read_raw(path)
    roughness = {width: _cnt_roughness(path, width) for width in ("int16", "int32")}
    width = min(roughness, key=roughness.__getitem__)
    logger.info(f"Reading the samples as {width}, which gives the smoother signals")
    return mne.io.read_raw_cnt(path, data_format=width)


def _cnt_roughness(path: Path, width: str) -> float:
    """Return the signals' roughness, which is higher if the sample width is wrong."""
    try:
        with quietly():
            raw = mne.io.read_raw_cnt(path, data_format=width)
            data = raw.get_data(stop=min(_JUDGED_SAMPLES, raw.n_times))
    except Exception:  # with this width, the file is too short
        return np.inf
    steps, spread = np.diff(data).std(1), data.std(1)
    live = spread > 0
    if not live.any():
        return np.inf
    roughness = float(np.mean(steps[live] / spread[live]))
    # 16-bit samples that are read as 32-bit ones can be as smooth, but they are huge.
    if np.median(spread) > _HUGE_VOLTS:
        roughness += 1
    return roughness


_READERS: dict[str, Callable[[Path], Recording]] = {
    ".fif": _read_fif,
    ".fif.gz": _read_fif,
    ".edf": _read_edf,
    ".bdf": _read_edf,
    ".set": _read_eeglab,
    ".vhdr": _read_brainvision,
    ".cnt": _read_cnt,
    ".raw": mne.io.read_raw_egi,
    ".data": lambda path: mne.io.read_raw_nicolet(path, ch_type="eeg"),
}


def _explained(path: Path, error: Exception) -> Exception:
    """Return an error that names the real cause, if MNE's error reveals it."""
    said = str(error).rstrip(".")
    details = f" ({said})" if said else ""
    names_a_package = "pip install" in said or "module is needed" in said
    if isinstance(error, ImportError) or names_a_package:
        return ImportError(f"MNE needs another package to read {path.name}{details}.")
    if "v7.3" in said:
        return ImportError(
            f"{path.name} is in MATLAB's format 7.3, for which MNE needs pymatreader. "
            "Run: pip install pymatreader"
        )
    if isinstance(error, FileNotFoundError) or "next file" in said:
        return FileNotFoundError(
            f"{path.name} needs a companion file that is missing{details}. Keep all of "
            "a recording's files together, under their original names."
        )
    if isinstance(error, EOFError):
        return ValueError(
            f"{path} cannot be read, because it or its data file is truncated"
            f"{details}. Copy or export it again."
        )
    return ValueError(
        f"{path} cannot be read as a recording{details}. Check that it is complete, "
        "and that its extension matches its format."
    )
