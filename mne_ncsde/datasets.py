"""Real example data."""

import logging
from importlib.resources import files
from os import PathLike
from pathlib import Path

import mne
import numpy as np

from ._sensors.names import template_montage
from ._utils.logging import logger, verbose
from ._utils.validation import check_integer, check_option

__all__ = ["load_movements", "load_resting"]

_URL = "https://physionet.org/files/eegmmidb/1.0.0/"
_FOLDER = "MNE-eegbci-data/files/eegmmidb/1.0.0"
_RUNS = {"open": 1, "closed": 2}


@verbose
def load_resting(
    subject: int = 1,
    eyes: str = "closed",
    *,
    path: str | PathLike | None = None,
    base_url: str = _URL,
    verbose: bool | str | int | None = None,
) -> mne.io.BaseRaw:
    """Load a minute of resting EEG, and download it (1.3 MB) if necessary.

    Parameters
    ----------
    subject : int
        The participant's number, from 1 to 109. The default is 1.
    eyes : "open" | "closed"
        Whether to load the run with eyes open or with eyes closed. The default is
        ``"closed"``.
    path : path-like | None
        The folder that holds ``MNE-eegbci-data``. As for :mod:`mne.datasets.eegbci`,
        the default, None, uses the setting ``MNE_DATASETS_EEGBCI_PATH`` or
        ``MNE_DATA``, or else ``~/mne_data``.
    base_url : str
        The address to download from. The default is PhysioNet's.
    %(verbose)s

    Returns
    -------
    raw : mne.io.Raw
        64 channels at 160 Hz with standard names and template positions, without the
        zeros that pad the file.

    Notes
    -----
    These are the baselines of the EEG Motor Movement/Imagery Dataset 1.0.0 on
    PhysioNet. If you use them, cite Schalk et al. (2004), IEEE Transactions on
    Biomedical Engineering 51(6), 1034-1043, and PhysioNet: Goldberger et al. (2000),
    Circulation 101(23), e215-e220.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw = ncsde.datasets.load_resting(1, "closed", verbose=False)
    >>> len(raw.ch_names), raw.info["sfreq"]
    (64, 160.0)
    """
    check_option("eyes", eyes, _RUNS)
    return _load(subject, _RUNS[eyes], path, base_url)


@verbose
def load_movements(
    subject: int = 1,
    run: int = 1,
    *,
    path: str | PathLike | None = None,
    base_url: str = _URL,
    verbose: bool | str | int | None = None,
) -> mne.io.BaseRaw:
    """Load two minutes of fist movements, and download them (2.5 MB) if necessary.

    They come from the same participants and data set as :func:`load_resting`.

    .. versionadded:: 0.3

    Parameters
    ----------
    subject : int
        The participant's number, from 1 to 109. The default is 1.
    run : int
        Which of the three repetitions of the task to load, from 1 to 3. The default is
        1.
    path, base_url
        As in :func:`load_resting`.
    %(verbose)s

    Returns
    -------
    raw : mne.io.Raw
        64 channels. Each trial lasts about 4 s, and is annotated as ``"left"``,
        ``"right"`` or ``"rest"``.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw = ncsde.datasets.load_movements(1, verbose=False)
    >>> raw.annotations.count()["rest"]
    15
    """
    run = check_integer("run", run, 1, 3)
    raw = _load(subject, 4 * run - 1, path, base_url)
    raw.annotations.rename({"T0": "rest", "T1": "left", "T2": "right"})
    return raw


def _load(
    subject: int, run: int, path: str | PathLike | None, base_url: str
) -> mne.io.BaseRaw:
    subject = check_integer("subject", subject, 1, 109)
    configured = mne.get_config("MNE_DATASETS_EEGBCI_PATH") or mne.get_config(
        "MNE_DATA"
    )
    folder = Path(path or configured or "~/mne_data").expanduser() / _FOLDER
    name = f"S{subject:03}/S{subject:03}R{run:02}.edf"
    fname = _fetch(name, folder, base_url)
    raw = mne.io.read_raw_edf(fname, preload=True)
    mne.datasets.eegbci.standardize(raw)
    last = np.flatnonzero(raw.get_data().any(0))[-1]
    return raw.crop(tmax=raw.times[last]).set_montage(template_montage())


def _fetch(name: str, folder: Path, base_url: str) -> Path:
    """Return a file with the right SHA-256, replacing a cached one that is wrong."""
    import pooch

    target = folder / name
    checksum = _checksum(name)
    if target.is_file() and pooch.file_hash(str(target)) == checksum:
        return target  # without pooch, which wants the folder to be writable
    url = f"{base_url.rstrip('/')}/{name}"
    try:
        cache = pooch.create(
            folder, "", registry={name: checksum}, urls={name: url}, retry_if_failed=2
        )
        cache.fetch(name, progressbar=logger.isEnabledFor(logging.INFO))
    except ValueError as error:  # from pooch, for a wrong checksum or a bad address
        raise OSError(f"Could not download {url}: {error}") from error
    except OSError as error:
        raise OSError(
            f"Could not download {url} to {target} ({error}). Check the connection and "
            "the folder, or set MNE_DATA to a folder that has the file."
        ) from error
    return target


def _checksum(name: str) -> str:
    registry = (
        files("mne").joinpath("data").joinpath("eegbci_checksums.txt").read_text()
    )
    return dict(line.split() for line in registry.splitlines() if line.strip())[name]
