"""Where a Raw is not continuous: annotated joins, and pauses in its file."""

from pathlib import Path

import mne
import numpy as np

from ..._utils.logging import logger, quietly, warn
from ..._utils.wording import counted
from .edf_header import read_record_onsets

PAUSE = "EDGE pause"
# As MNE, EEGLAB and BrainVision mark joins; ERPLAB uses the event code -99.
_JOINS = ("edge", "bad boundary", "bad_acq_skip", "boundary", "new segment")
_LAST_TAGS = ("boundary", "-99", "-99.0")
_NEW_EPOCH_BIT = 2**16  # of BioSemi's status channel


def is_join(description: str) -> bool:
    """Tell whether an annotation marks a place where the samples do not run on."""
    text = description.strip().lower()
    return text.startswith(_JOINS) or text.rsplit("/")[-1].strip() in _LAST_TAGS


def annotations_with_pauses(raw: mne.io.BaseRaw) -> mne.Annotations:
    """Return a Raw's annotations on the samples that they mean, with its pauses.

    Onsets count as those of ``raw.annotations`` do.
    """
    annotations = raw.annotations.copy()
    if PAUSE in annotations.description:  # read_recording has been here
        return annotations
    annotations, pauses = _edf_pauses(raw, annotations)
    pauses = np.union1d(pauses, _biosemi_pauses(raw))
    if len(pauses):
        logger.info(f"The recording has {counted(len(pauses), 'pause')}")
        annotations.append(pauses, np.zeros(len(pauses)), [PAUSE] * len(pauses))
    return annotations


def _biosemi_pauses(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return the times at which the status channel says that recording resumed."""
    if "Status" not in raw.ch_names or raw.get_channel_types("Status") != ["stim"]:
        return np.empty(0)
    with quietly():
        status = np.nan_to_num(raw.get_data("Status")[0]).astype(int)
    is_new = (status & _NEW_EPOCH_BIT) > 0
    times = (1 + np.flatnonzero(is_new[1:] & ~is_new[:-1])) / raw.info["sfreq"]
    # BioSemi pauses between records of a second; other makers use the bit for triggers.
    if len(times) > 1 and np.median(np.diff(times)) < 1:
        return np.empty(0)
    return times + raw.first_time


def _edf_pauses(
    raw: mne.io.BaseRaw, annotations: mne.Annotations
) -> tuple[mne.Annotations, np.ndarray]:
    """Return annotations and pauses of an EDF+D, whose records MNE joins unmarked."""
    paths = [Path(path) for path in raw.filenames if path]
    for path in paths:
        if (records := read_record_onsets(path)) is None:
            continue
        onsets, length = records
        joined = length * np.arange(len(onsets))
        is_late = abs(np.diff(onsets - joined)) > 0.5 / raw.info["sfreq"]
        if not is_late.any():
            continue
        if len(paths) > 1:
            warn(
                f"{path.name} has pauses, which cannot be placed after concatenation. "
                "Open each file with read_recording before you join them."
            )
            continue
        return _on_the_samples(annotations, path, onsets, length), joined[1:][is_late]
    return annotations, np.empty(0)


def _on_the_samples(
    annotations: mne.Annotations, path: Path, onsets: np.ndarray, length: float
) -> mne.Annotations:
    """Move the file's annotations from the clock with pauses to the joined samples."""
    with quietly():
        try:
            written = mne.read_annotations(path)
        except UnicodeError:
            written = mne.read_annotations(path, encoding="latin1")
    clock = np.column_stack([onsets, onsets + length]).ravel()
    joined = length * np.ceil(np.arange(len(clock)) / 2)
    moved = annotations.copy()
    is_written = [
        np.isclose(written.onset[written.description == text], onset, 0, 1e-4).any()
        for onset, text in zip(annotations.onset, annotations.description)
    ]
    moved.delete(np.flatnonzero(is_written))
    # MNE has dropped those beyond the joined samples, so all are taken from the file.
    starts = np.interp(written.onset, clock, joined)
    stops = np.interp(written.onset + written.duration, clock, joined)
    if len(written):
        moved.append(starts, stops - starts, written.description, written.ch_names)
    return moved
