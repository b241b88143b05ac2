"""Fitting recordings side by side, under any of joblib's backends."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from threading import Lock
from typing import Any, NamedTuple

import mne
from joblib import Parallel, delayed

from .._io.recordings import read_recording
from .._model.solvers import Solver
from .._preprocessing.events import Events, measure_events
from .._preprocessing.measurement import Measurement
from .._preprocessing.options import MeasureOptions
from .._preprocessing.steps import measure, open_recording
from .._results.collective_spectrum import CollectiveSpectrum, fit_periodogram
from .._results.periodogram import blocks_of, make_periodogram, with_blocks
from .._utils.logging import held_warnings, log_level, progress

# Python's warning filters belong to the whole process.
_WARNINGS_LOCK = Lock()
# For each event, or for None without events: the spectrum and that of any baseline, or
# why there is none.
Fits = dict[Any, list[CollectiveSpectrum] | str]


class Outcome(NamedTuple):
    """What a worker returns of one recording."""

    fits: Fits
    warnings: list[str]
    file: str | None  # whose name may say who was recorded


@dataclass(frozen=True)
class FitJob:
    """What is to be done with each recording."""

    options: MeasureOptions
    solver: Solver
    on_error: str
    keep_blocks: bool
    log_level: int
    events: Events | None


def fit_all(
    job: FitJob, recordings: Mapping[Any, Any], n_jobs: int | None
) -> Iterable[Outcome]:
    """Yield each recording's outcome, in order."""
    try:
        parallel = Parallel(n_jobs, return_as="generator")
    except ValueError:  # the multiprocessing backend can only return a list
        parallel = Parallel(n_jobs)
    outcomes = parallel(
        delayed(fit_one)(job, name, _portable(recording))
        for name, recording in recordings.items()
    )
    return progress(outcomes, "Recordings", total=len(recordings))


def fit_one(job: FitJob, name: Any, recording: Any) -> Outcome:
    """In a worker: fit a recording, and hold back what it warns of."""
    with log_level(job.log_level), held_warnings() as messages:
        try:
            if callable(recording) or isinstance(recording, str | PathLike):
                recording = _open(recording, messages)
            measured = _measure(job, recording)
        except Exception as error:  # readers raise all kinds on a damaged file
            if job.on_error == "skip":
                return Outcome({None: str(error)}, messages, None)
            raise ValueError(
                f"Recording {name!r} cannot be used (on_error='skip' goes on without "
                f"it): {error}"
            ) from error
        fits: Fits = {
            event: sides if isinstance(sides, str) else [_fit(job, s) for s in sides]
            for event, sides in measured.items()
        }
        return Outcome(fits, messages, _file_of(recording))


def _measure(job: FitJob, recording: Any) -> Mapping[Any, list[Measurement] | str]:
    if job.events is not None:
        return measure_events(recording, job.events, job.options)
    return {None: [measure(open_recording(recording, job.options), job.options)]}


def _fit(job: FitJob, found: Measurement) -> CollectiveSpectrum:
    periodogram = make_periodogram(found)
    if not job.keep_blocks:
        periodogram = with_blocks(periodogram, blocks_of(periodogram).coarsened(1))
    return fit_periodogram(periodogram, job.solver)


def _file_of(inst: Any) -> str | None:
    files = getattr(inst, "filenames", None) or [getattr(inst, "filename", None)]
    return files[0] and str(files[0])


def _portable(recording: Any) -> Any:
    """Load a copy of lazy epochs, which may hold an open file."""
    if isinstance(recording, mne.BaseEpochs) and not recording.preload:
        return recording.copy().load_data()
    return recording


def _open(source: Any, messages: list[str]) -> Any:
    with _WARNINGS_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        recording = source() if callable(source) else read_recording(source)
    messages.extend(str(warning.message) for warning in caught)
    return recording
