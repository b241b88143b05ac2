"""The units that a test between spectra permutes: people, epochs or stretches."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from .._cleaning.unmixing import Unmixing
from .._derived.averages import common_channels
from .._logging import logger, warn
from .._measure.options import MeasureOptions
from .._measure.separation import unmixing_or_warning
from .._measure.steps import screenings_of
from .._measure.windows import measure_epochs
from .._model.adaptive.adaptive_solver import AdaptiveSolver
from .._recording.source import check_recording
from .._results.collective_spectrum import CollectiveSpectrum, fit_periodogram
from .._results.epochs_spectrum import CollectiveEpochsSpectrum
from .._results.group_spectra import GroupSpectra
from .._results.periodogram import make_periodogram
from .._spectral.blocks import Blocks
from .._spectral.ranges import Range, usable_bins
from .._stats.cells import Cells
from .._stats.missing import known_mean, stacked
from .._wording import list_names

_WINDOW = 2.0  # s; short enough that many lie between blinks
# Neighbouring windows of a Raw resemble each other, so they change places in runs.
# The shorter recording gives about this many, each of two windows at least.
_N_RUNS, _SHORTEST_RUN = 15, 2


@dataclass(frozen=True)
class Sample:
    """One side of a comparison."""

    spectrum: CollectiveSpectrum  # of all its units
    freqs: np.ndarray
    power: np.ndarray  # (n_units, n_channels, n_freqs); NaN where not measured
    keys: np.ndarray  # (n_units,): units with one key are averaged, and form pairs
    kind: str

    def log_cells(self, cells: Cells, excluded: list[Range]) -> dict[int, np.ndarray]:
        """Return each key's log power: (n_channels, n_cells)."""
        weights = cells.weights(self.freqs, usable_bins(self.freqs, excluded))
        logs = np.log(np.maximum(self.power @ weights, np.finfo(float).tiny))
        return {key: known_mean(logs[self.keys == key]) for key in np.unique(self.keys)}


def group_samples(
    a: GroupSpectra, b: GroupSpectra, paired: bool
) -> tuple[list[Sample], list[Any]]:
    """Return each person's fitted spectra, and the names of those without a partner."""
    both = [key for key in a if key in b]
    single = [key for key in (*a, *b) if key not in both] if paired else []
    if paired and not both:
        raise ValueError(
            "paired=True pairs recordings by name, but the groups have no name in "
            "common. Give each person the same name in both."
        )
    if single:
        warn(f"Not compared, for want of a partner: {list_names([*map(str, single)])}.")
    if not paired and len(both) == len(a) == len(b):
        logger.info(
            "Both groups have the same names. If they are the same people, pass "
            "paired=True."
        )
    if paired:
        a = GroupSpectra({key: a[key] for key in both})
        b = GroupSpectra({key: b[key] for key in both})
    return [_of_group(a), _of_group(b)], single


def recording_samples(
    a: Any, b: Any, paired: bool, options: MeasureOptions
) -> list[Sample]:
    """Return the periodograms of each epoch, or of each window of a Raw."""
    is_raw = [isinstance(side, mne.io.BaseRaw) for side in (a, b)]
    if paired and any(is_raw):
        raise ValueError(
            "A Raw has no epochs to pair. Leave paired out, or pass Epochs."
        )
    if is_raw == [True, False]:  # the Epochs set the length of the Raw's windows
        return recording_samples(b, a, paired, options)[::-1]
    unmixing = None
    if options.artifacts == "correct":  # one correction for both, blind to the sides
        unmixing = unmixing_or_warning(screenings_of([a, b], options))
        options = options if unmixing else replace(options, artifacts="reject")
    first, duration = _of_recording(a, _WINDOW, options, unmixing)
    second, other_duration = _of_recording(b, duration, options, unmixing)
    samples = [first, second]
    if not np.isclose(duration, other_duration, rtol=0.02):
        raise ValueError(
            f"The epochs last {duration:.3g} and {other_duration:.3g} s, and that "
            "alone would make their periodograms differ. Crop them to one length."
        )
    if paired:
        return _paired_in_order(samples, a, b)
    if all(is_raw):
        run = max(min(len(sample.keys) for sample in samples) // _N_RUNS, _SHORTEST_RUN)
        return [
            replace(s, keys=np.arange(len(s.keys)) // run, kind="stretches")
            for s in samples
        ]
    return samples


def _of_group(group: GroupSpectra) -> Sample:
    spectra = list(group.values())
    names, rows = common_channels(spectra)
    power = stacked([spectrum.get_data() for spectrum in spectra], rows, len(names))
    return Sample(
        group.average(), spectra[0].freqs, power, np.arange(len(power)), "recordings"
    )


def _of_recording(
    side: Any, window: float, options: MeasureOptions, unmixing: Unmixing | None
) -> tuple[Sample, float]:
    """Return a sample with a unit for each epoch or window, and their duration."""
    if isinstance(side, CollectiveEpochsSpectrum):
        blocks, keys = side.periodogram._blocks, side.selection
        spectrum = side.average()
    else:
        check_recording(side)
        is_raw = isinstance(side, mne.io.BaseRaw)
        found, trials = measure_epochs(
            side, window if is_raw else None, options, unmixing
        )
        blocks, keys = found.blocks, trials.selection
        pooled = make_periodogram(replace(found, blocks=blocks.coarsened()))
        spectrum = fit_periodogram(pooled, AdaptiveSolver())
    duration = float(np.diff(blocks.times[0])[0])
    _warn_of_overlap(blocks, duration)
    power = np.where(blocks.weights[..., None] > 0, blocks.power, np.nan)
    return Sample(spectrum, blocks.freqs, power, keys, "epochs"), duration


def _paired_in_order(samples: list[Sample], a: Any, b: Any) -> list[Sample]:
    """Key each epoch by its place among those given, which dropping must not shift."""
    if len(a.selection) != len(b.selection):
        raise ValueError(
            f"paired=True pairs epochs in order, but there are {len(a.selection)} and "
            f"{len(b.selection)}. Give as many of each, or leave paired out."
        )
    places = [{number: i for i, number in enumerate(side.selection)} for side in (a, b)]
    return [
        replace(sample, keys=np.array([place[key] for key in sample.keys]))
        for sample, place in zip(samples, places)
    ]


def _warn_of_overlap(blocks: Blocks, duration: float) -> None:
    steps = np.diff(np.sort(blocks.times[:, 0])) / duration
    # The events that EpochsArray makes up lie a sample apart, and mean nothing.
    if len(steps) and 0.1 < np.median(steps) < 0.9:
        warn(
            "The epochs overlap, so they are not independent and the p-value is too "
            "small. Use epochs that do not overlap."
        )
