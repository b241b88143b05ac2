"""Fitting recordings in parallel, under any of joblib's backends."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import mne
from joblib import Parallel, delayed

from .._io.bids import Sidecars
from .._io.fields import Codec, by_name, each
from .._io.recordings import read_recording
from .._io.study_table import file_of, is_path
from .._model.solvers import Solver
from .._preprocessing.events import Events, measure_events
from .._preprocessing.measurement import Measurement
from .._preprocessing.onsets import EventColumns
from .._preprocessing.opening import lay_out
from .._preprocessing.options import MeasureOptions
from .._preprocessing.pipeline import measure
from .._preprocessing.recording.source import check_recording
from .._results.collective_spectrum import CollectiveSpectrum, fit_periodogram
from .._results.periodogram import make_periodogram
from .._utils.logging import held_warnings, log_level, logger, progress, quietly
from .._utils.wording import list_names
from .cache import entry_path, read_entry, write_entry

# Python's warning filters belong to the whole process.
_WARNINGS_LOCK = Lock()
_SPLIT = re.compile(r"(?<=_split-)\d+")
# For each event (or None, without events), the spectrum followed by that of any
# baseline, or the reason why the fit failed.
Fits = dict[Any, list[CollectiveSpectrum] | str]
_SPECTRA = each(CollectiveSpectrum._codec())
_FITS = by_name(
    Codec(
        lambda fits: fits if isinstance(fits, str) else _SPECTRA.write(fits),
        lambda fits: fits if isinstance(fits, str) else _SPECTRA.read(fits),
    )
)


class Fitted(NamedTuple):
    """A worker's result for one recording."""

    fits: Fits
    warnings: list[str]
    file: Path | None  # its name may hold the subject ID


@dataclass(frozen=True)
class FitJob:
    """What is to be done with each recording."""

    options: MeasureOptions
    solver: Solver
    on_error: str
    keep_blocks: bool
    log_level: int
    events: Events | None
    cache: Path | None

    @property
    def settings(self) -> list[Any]:
        """The options on which a fit depends, for the key of the cache."""
        events = self.events and vars(self.events)
        return [vars(self.options), vars(self.solver), self.keep_blocks, events]


def fit_all(
    job: FitJob, recordings: Mapping[Any, Any], n_jobs: int | None
) -> dict[Any, Fitted]:
    """Return each recording's outcome, in order."""
    try:
        parallel = Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    except ValueError:  # the multiprocessing backend can only return a list
        parallel = Parallel(n_jobs)
    names = list(recordings)
    n_sent = 0
    outcomes = {}

    def tasks() -> Iterator[Any]:
        nonlocal n_sent
        for place, name in enumerate(names):
            n_sent += 1
            yield delayed(_numbered)(place, job, name, _portable(recordings[name]))

    try:
        for place, outcome in progress(
            parallel(tasks()), "Recordings", total=len(names)
        ):
            outcomes[place] = outcome
    except Exception as error:
        if type(error).__name__ not in ("TerminatedWorkerError", "KilledWorker"):
            raise
        unfinished = [
            str(names[place]) for place in range(n_sent) if place not in outcomes
        ]
        remedy = "Pass cache= to keep the finished fits, and run it again"
        if job.cache:
            remedy = "The finished fits are in the cache, so run it again"
        kind = type(error) if isinstance(error, RuntimeError) else RuntimeError
        raise kind(
            "A worker was killed, which usually means that memory ran out. Unfinished "
            f"recordings: {list_names(unfinished)}. {remedy} with a lower n_jobs."
        ) from error
    return {name: outcomes[place] for place, name in enumerate(names)}


def _numbered(place: int, job: FitJob, name: Any, recording: Any) -> tuple[int, Fitted]:
    return place, fit_one(job, name, recording)


def fit_one(job: FitJob, name: Any, recording: Any) -> Fitted:
    """Fit a recording in a worker, and return its warnings instead of giving them."""
    with log_level(job.log_level), held_warnings() as messages:
        file = file_of(recording)
        try:
            if callable(recording) or is_path(recording):
                recording = _open(recording, messages)
            file = file or file_of(recording)
            check_recording(recording)
            columns = _listed_events(recording) if job.events else {}
            n_earlier = len(messages)
            entry = None
            if job.cache:
                entry = entry_path(job.cache, recording, [job.settings, columns])
            if entry and (kept := read_entry(entry)):
                logger.info(f"Taking {name} from the cache")
                return Fitted(_FITS.read(kept["fits"]), messages + kept["said"], file)
            measured = _measure(job, recording, columns)
        except Exception as error:  # readers raise all kinds on a damaged file
            if job.on_error == "skip":
                # The reason is saved and shared, and a path may hold a user's name.
                reason = str(error)
                if file:
                    reason = reason.replace(f"{file.parent}{os.sep}", "")
                return Fitted({None: reason}, messages, None)
            raise ValueError(
                f"Recording {name!r} cannot be used (on_error='skip' goes on without "
                f"it): {error}"
            ) from error
        fits: Fits = {
            event: sides if isinstance(sides, str) else [_fit(job, s) for s in sides]
            for event, sides in measured.items()
        }
        if entry:
            write_entry(
                entry, {"fits": _FITS.write(fits), "said": messages[n_earlier:]}
            )
        return Fitted(fits, messages, file)


def _measure(
    job: FitJob, recording: Any, columns: EventColumns
) -> Mapping[Any, list[Measurement] | str]:
    if job.events is not None:
        return measure_events(recording, job.events, job.options, columns)
    return {None: [measure(lay_out(recording, job.options), job.options)]}


def _fit(job: FitJob, measurement: Measurement) -> CollectiveSpectrum:
    periodogram = make_periodogram(measurement)
    if not job.keep_blocks:
        periodogram = periodogram._with_blocks(periodogram._blocks.coarsened(1))
    return fit_periodogram(periodogram, job.solver)


def _listed_events(recording: Any) -> EventColumns:
    """Return the columns of a Raw's events.tsv, in seconds from its first sample."""
    parts = [Path(name or "") for name in getattr(recording, "filenames", ())]
    firsts = {part.parent / _SPLIT.sub(_first_split, part.name) for part in parts}
    if len(firsts) != 1 or len(set(parts)) < len(parts):  # joined recordings
        return {}
    file = firsts.pop()
    with quietly(), held_warnings():  # these came when the recording was read
        columns = Sidecars.of(file).event_columns()
        start = recording.first_time
        if columns and ".fif" in file.suffixes:
            start -= read_recording(file).first_time
    return {
        name: [(onset - start, *rest) for onset, *rest in events]
        for name, events in columns.items()
    }


def _first_split(match: re.Match) -> str:
    return "1".zfill(len(match[0]))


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
