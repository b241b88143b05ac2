"""From a group, epochs or a Raw to the rows that every test works on."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from .._model.adaptive.solver import AdaptiveSolver
from .._preprocessing.options import MeasureOptions
from .._preprocessing.recording.source import check_recording
from .._preprocessing.separation import Correction
from .._preprocessing.windows import measure_epochs
from .._results.collective_spectrum import CollectiveSpectrum, fit_periodogram
from .._results.epochs_spectrum import CollectiveEpochsSpectrum
from .._results.group_spectra import (
    GroupSpectra,
    baselines_of,
)
from .._results.joining import people_of
from .._results.periodogram import (
    Periodogram,
    make_periodogram,
)
from .._results.spectral_parameters import warn_if_poor
from .._sensors.names import find_names
from .._sensors.positions import adjacency
from .._spectral.blocks import Blocks
from .._spectral.ranges import ALPHA, Band, crop_band, interpolate_gaps, usable_bins
from .._stats.balance import Condition
from .._stats.responses import Responses, decibels
from .._utils.labels import subject_id
from .._utils.logging import logger, warn
from .conditions import recording_conditions, removal_conditions

WHOLE_BAND = (0.0, np.inf)
# The largest fraction of epochs that may overlap the next one by more than a tenth.
_MAX_OVERLAPPING = 0.25


@dataclass(frozen=True)
class Rows:
    """The recordings or trials that a model is fitted to."""

    responses: Responses
    ch_names: list[str]
    spectrum: CollectiveSpectrum  # of all the rows
    people: list[str] | None  # None for the trials of one participant
    metadata: Any  # a data frame, or None
    events: list[str] | None  # of trials
    conditions: list[Condition]
    spectra: list[tuple[Any, CollectiveSpectrum]]  # a group's, with their names
    time_ranks: np.ndarray  # each trial's place in time; a group's rows in order

    @property
    def neighbours(self) -> np.ndarray:
        """The pairs of channels over which a patch may extend."""
        known = self.spectrum.ch_names
        places = [known.index(str(name)) for name in find_names(self.ch_names, known)]
        directions = self.spectrum.periodogram._directions[places]
        if np.isnan(directions).all():
            logger.info("Without positions, each channel is tested separately.")
        return adjacency(directions)


@dataclass(frozen=True)
class MeasuredTrials:
    """Periodograms with a block for each epoch or window."""

    periodogram: Periodogram
    source: Any  # the Epochs, their fit, or a Raw
    numbers: np.ndarray  # each block's number in the source's selection

    @classmethod
    def of(
        cls,
        source: Any,
        options: MeasureOptions,
        window: float | None = None,
        correction: Correction | None = None,
    ) -> "MeasuredTrials":
        """Measure Epochs, or a Raw in windows of ``window`` seconds, unless fitted."""
        if isinstance(source, CollectiveEpochsSpectrum):
            periodogram = source.periodogram
            numbers = source.selection
        else:
            check_recording(source)
            duration = window if isinstance(source, mne.io.BaseRaw) else None
            measurement, epochs = measure_epochs(source, duration, options, correction)
            periodogram = make_periodogram(measurement)
            numbers = epochs.selection
        _warn_of_overlap(periodogram._blocks, periodogram.picked_info["sfreq"])
        return cls(periodogram, source, numbers)

    @property
    def duration(self) -> float:
        """The length of an epoch in seconds."""
        return float(np.diff(self.periodogram._blocks.times[0])[0])


def picked_from_fit(fitted: Any, options: MeasureOptions) -> Any:
    """Pick channels of fitted spectra, and refuse options that need a new fit."""
    if changed := replace(options, picks=None).changed():
        raise TypeError(
            f"The spectra are already fitted, so {', '.join(changed)} cannot apply. "
            "Pass such options to the fit."
        )
    return fitted if options.picks is None else fitted.pick(options.picks)


def rows_of(
    data: GroupSpectra | MeasuredTrials,
    measure: str = "power",
    band: Band = WHOLE_BAND,
    peak_band: Band = ALPHA,
) -> Rows:
    """Return a row for each recording of a group, or for each trial."""
    if measure == "relative":
        rows = rows_of(data, "power", band, peak_band)
        return replace(rows, responses=rows.responses.as_relative())
    if isinstance(data, GroupSpectra):
        return _recordings(data, measure, band, peak_band)
    if measure != "power":
        raise ValueError(
            f"measure={measure!r} needs fitted spectra, and those of single epochs "
            "share information with each other, which makes a test invalid. Use "
            "measure='power'."
        )
    return _trials(data, measure, band, peak_band)


def _recordings(group: GroupSpectra, measure: str, band: Band, peak_band: Band) -> Rows:
    spectrum = group.average(over_baseline=True)
    bins, excluded = crop_band(group.freqs, spectrum.excluded_freqs, *band)
    values = _measured(group, measure, bins, peak_band)
    baselines = baselines_of(group)
    baseline = _measured(baselines, measure, bins, peak_band) if baselines else None
    is_ratio = bool(baselines) or next(iter(group.values())).over_baseline
    return Rows(
        Responses(
            measure, group.freqs[bins], values, baseline, False, excluded, peak_band
        ),
        group.ch_names,
        spectrum,
        people_of(group),
        group.metadata,
        events=None,
        conditions=recording_conditions(list(group.values()), is_ratio),
        spectra=list(group.items()),
        time_ranks=np.arange(len(group)),
    )


def _measured(
    group: GroupSpectra, measure: str, bins: slice, peak_band: Band
) -> np.ndarray:
    if measure == "power":
        return 10 / np.log(10) * group._stacked("log_psd")[..., bins]
    parameters = group._parameterize(*group.freqs[bins][[0, -1]])
    if measure == "peak_frequency":
        return parameters.get_peaks(*peak_band)[..., 0]
    if measure == "rhythm":
        return 10 * parameters.rhythms
    return getattr(warn_if_poor(parameters), measure)


def _trials(trials: MeasuredTrials, measure: str, band: Band, peak_band: Band) -> Rows:
    periodogram = trials.periodogram
    present = np.flatnonzero(periodogram._blocks.weights.any(0))
    if len(present) < len(periodogram.ch_names):
        periodogram = periodogram._of_channels(present)
    blocks = periodogram._blocks
    pooled = periodogram._with_blocks(blocks.coarsened())
    usable = usable_bins(blocks.freqs, periodogram.excluded_freqs)
    bins, excluded = crop_band(blocks.freqs, periodogram.excluded_freqs, *band)
    values = decibels(interpolate_gaps(blocks.power, usable)[..., bins])
    values[blocks.weights == 0] = np.nan
    metadata, events = _labels(trials)
    people = None
    if metadata is not None and "subject" in metadata:
        people = [subject_id(subject) for subject in metadata["subject"]]
    return Rows(
        Responses(measure, blocks.freqs[bins], values, None, True, excluded, peak_band),
        periodogram.ch_names,
        fit_periodogram(pooled, AdaptiveSolver()),
        people,
        metadata,
        events,
        conditions=removal_conditions(blocks.removed()),
        spectra=[],
        time_ranks=blocks.times[:, 0].argsort(kind="stable").argsort(),
    )


def _labels(trials: MeasuredTrials) -> tuple[Any, list[str] | None]:
    """Return the metadata and the event's name of each epoch that was kept."""
    epochs = trials.source
    if isinstance(epochs, mne.io.BaseRaw):
        return None, None
    place = {number: row for row, number in enumerate(epochs.selection)}
    rows = [place[number] for number in trials.numbers]
    name_of = {code: name for name, code in epochs.event_id.items()}
    events = [name_of[code] for code in epochs.events[rows, 2]]
    return None if epochs.metadata is None else epochs.metadata.iloc[rows], events


def _warn_of_overlap(blocks: Blocks, sfreq: float) -> None:
    """Warn if epochs share samples, since the test treats them as independent."""
    steps = np.diff(np.sort(blocks.times[:, 0]))
    # The default events of an EpochsArray lie one sample apart, and are not real times.
    n_epochs_apart = np.maximum(np.diff(np.sort(blocks.epochs[:, 0])), 1)
    if not len(steps) or np.median(steps / n_epochs_apart) < 1.5 / sfreq:
        return
    if np.mean(steps < 0.9 * np.diff(blocks.times[0])) > _MAX_OVERLAPPING:
        warn(
            "The epochs overlap, so they are not independent and the p-value is too "
            "small. Use epochs that do not overlap."
        )
