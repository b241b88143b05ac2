"""The units that a test between spectra permutes: people, epochs or stretches."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._cleaning.unmixing import Unmixing
from .._derived.averages import average_spectra, common_channels
from .._logging import logger, warn
from .._measure.options import MeasureOptions
from .._measure.steps import shared_correction
from .._measure.windows import measure_epochs
from .._model.adaptive.adaptive_solver import AdaptiveSolver
from .._recording.source import check_recording
from .._results.collective_spectrum import CollectiveSpectrum, fit_periodogram
from .._results.epochs_spectrum import CollectiveEpochsSpectrum
from .._results.group_spectra import GroupSpectra, people_of_both
from .._results.periodogram import (
    Periodogram,
    make_periodogram,
    of_channels,
    with_blocks,
)
from .._stats.missing import stacked
from .._wording import list_names
from .compare_maps import shared_rows
from .testing import warn_of_overlap

_WINDOW = 2.0  # s; short enough that many lie between blinks
# Neighbouring windows of a Raw resemble each other, so they change places in runs.
# The shorter recording gives about this many, each of two windows at least.
_N_RUNS, _SHORTEST_RUN = 15, 2
_NOT_DROPPED = ((), ("IGNORED",), ("EQUALIZED_COUNT",))


@dataclass(frozen=True)
class Sample:
    """One side of a comparison. In a paired one, both sides have the same rows."""

    spectrum: CollectiveSpectrum  # of all its rows
    freqs: np.ndarray
    power: np.ndarray  # (n_rows, n_channels, n_freqs); NaN where not measured
    units: np.ndarray  # (n_rows,): rows of one unit are averaged
    kind: str
    seconds: np.ndarray | None = None  # (n_rows,), if the rows are fitted spectra


def group_samples(
    a: GroupSpectra, b: GroupSpectra, paired: bool
) -> tuple[list[Sample], list[str]]:
    """Return each person's fitted spectra, and the names of those without a partner."""
    if bool(a.baselines) != bool(b.baselines):
        raise ValueError(
            "Only one group has a baseline. Fit both with one, or neither."
        )
    first, second = people_of_both(a._relative, b._relative)
    both = [person for person in first if person in second]
    single = [who for who in (*first, *second) if who not in both] if paired else []
    if paired and not both:
        raise ValueError(
            "paired=True pairs by subject or else by name, but the groups have no name "
            "in common. Give each person the same name in both."
        )
    if single:
        warn(f"Not compared, for want of a partner: {list_names(single)}.")
    if paired:
        first, second = ({who: side[who] for who in both} for side in (first, second))
    elif both:
        say = warn if a._knows_people and b._knows_people else logger.info
        say(
            f"Both groups have {list_names(both, 3)}. If they are the same people, "
            "pass paired=True."
        )
    known = a._knows_people or b._knows_people
    kind = "people" if known else "recordings"
    return [_of_people(list(side.values()), kind) for side in (first, second)], single


def _of_people(spectra: list[CollectiveSpectrum], kind: str) -> Sample:
    names, rows = common_channels(spectra)
    power = stacked([spectrum.get_data() for spectrum in spectra], rows, len(names))
    seconds = np.array([seconds_per_recording(spectrum) for spectrum in spectra])
    average, units = average_spectra(spectra), np.arange(len(power))
    return Sample(average, average.freqs, power, units, kind, seconds)


def seconds_per_recording(spectrum: CollectiveSpectrum) -> float:
    """Return how much data went into a fit, or into each of an average's."""
    n_recordings = spectrum.periodogram.settings.get("n_recordings", 1)
    return float(np.median(spectrum.seconds_used)) / n_recordings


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
    options, unmixing = shared_correction([a, b], options)
    first, numbers_a = epoch_periodograms(a, _WINDOW, options, unmixing)
    second, numbers_b = epoch_periodograms(b, _duration(first), options, unmixing)
    if not np.isclose(_duration(first), _duration(second), rtol=0.02):
        raise ValueError(
            f"The epochs last {_duration(first):.3g} and {_duration(second):.3g} s, "
            "and that alone would make their periodograms differ. Crop them to one "
            "length."
        )
    _warn_of_two_corrections(first, second)
    if paired:
        places_a, places_b = _places(a, b)
        places = [places_a[n] for n in numbers_a], [places_b[n] for n in numbers_b]
        first, second = _complete_pairs(first, second, *places)
    run = 1
    if all(is_raw):
        run = max(min(len(numbers_a), len(numbers_b)) // _N_RUNS, _SHORTEST_RUN)
    return [sample_of_epochs(side, run) for side in (first, second)]


def epoch_periodograms(
    given: Any, window: float, options: MeasureOptions, unmixing: Unmixing | None = None
) -> tuple[Periodogram, np.ndarray]:
    """Return periodograms with a block for each epoch or window, and their numbers."""
    if isinstance(given, CollectiveEpochsSpectrum):
        periodogram, numbers = given.periodogram, given.selection
    else:
        check_recording(given)
        duration = window if isinstance(given, mne.io.BaseRaw) else None
        found, trials = measure_epochs(given, duration, options, unmixing)
        periodogram, numbers = make_periodogram(found), trials.selection
    warn_of_overlap(periodogram._blocks, periodogram.picked_info["sfreq"])
    return periodogram, numbers


def sample_of_epochs(periodogram: Periodogram, run: int = 1) -> Sample:
    """Return a row for each block, in units of so many consecutive ones."""
    present = np.flatnonzero(periodogram._blocks.weights.any(0))
    if len(present) < len(periodogram.ch_names):
        periodogram = of_channels(periodogram, present)
    blocks = periodogram._blocks
    pooled = with_blocks(periodogram, blocks.coarsened())
    power = np.where(blocks.weights[..., None] > 0, blocks.power, np.nan)
    kind = "epochs" if run == 1 else "stretches"
    units = np.arange(len(power)) // run
    return Sample(
        fit_periodogram(pooled, AdaptiveSolver()), blocks.freqs, power, units, kind
    )


def _duration(periodogram: Periodogram) -> float:
    return float(np.diff(periodogram._blocks.times[0])[0])


def _warn_of_two_corrections(a: Periodogram, b: Periodogram) -> None:
    first, second = (side._separation and side._separation.unmixing for side in (a, b))
    if first and second and not np.array_equal(first.filters, second.filters):
        warn(
            "The two sides were corrected apart, which can make them differ. Pass the "
            "Epochs with artifacts='correct', or select both from one fit."
        )


def _places(a: Any, b: Any) -> list[dict[int, int]]:
    """Return the place of each epoch's number, which dropping others must not shift."""
    kept = [side.selection.tolist() for side in (a, b)]
    dropped = [
        [number for number, why in enumerate(side.drop_log) if why not in _NOT_DROPPED]
        for side in (a, b)
    ]
    given = [sorted(own + lost) for own, lost in zip(kept, dropped)]
    # Selections from one object both list all its dropped epochs, whoever's they were.
    share_a_log = dropped[0] == dropped[1] and not set(kept[0]) & set(kept[1])
    in_order = all(own == sorted(own) for own in kept)
    if len(given[0]) == len(given[1]) and in_order and not share_a_log:
        return [{number: i for i, number in enumerate(own)} for own in given]
    if len(kept[0]) != len(kept[1]):
        raise ValueError(
            f"paired=True pairs epochs in order, but there are {len(kept[0])} and "
            f"{len(kept[1])}. Give as many of each, or leave paired out."
        )
    if share_a_log and dropped[0]:
        warn(
            "Epochs were dropped before the two sides were selected. They are paired "
            "by position, so check that each pair belongs together."
        )
    return [{number: i for i, number in enumerate(own)} for own in kept]


def _complete_pairs(
    a: Periodogram, b: Periodogram, places_a: list[int], places_b: list[int]
) -> list[Periodogram]:
    """Keep the pairs that both sides have, and in them the channels that both have."""
    _, in_a, in_b = np.intersect1d(places_a, places_b, return_indices=True)
    first, second = a._blocks.of_blocks(in_a), b._blocks.of_blocks(in_b)
    rows_a, rows_b, _ = shared_rows(a.ch_names, b.ch_names, fewest=1)
    both = (first.weights[:, rows_a] > 0) & (second.weights[:, rows_b] > 0)
    if not both.any():
        raise ValueError("No pair of epochs is clean on both sides. Leave paired out.")
    first.weights[:, rows_a] *= both
    second.weights[:, rows_b] *= both
    return [with_blocks(a, first), with_blocks(b, second)]
