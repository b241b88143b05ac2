"""The two sides of a comparison as rows, and which of those belong together."""

from typing import Any, NamedTuple

import mne
import numpy as np

from .._preprocessing.options import MeasureOptions
from .._preprocessing.pipeline import shared_correction
from .._preprocessing.recording.source import Recording
from .._results.collective_spectrum import CollectiveSpectrum
from .._results.group_spectra import (
    GroupSpectra,
    knows_people,
    paired_names,
)
from .._results.periodogram import Periodogram
from .._sensors.names import shared_rows
from .._utils.logging import logger, warn
from .._utils.wording import list_names
from .rows import MeasuredTrials, Rows, picked_from_fit, rows_of

_WINDOW = 2.0  # s; short enough that many lie between blinks
# Neighbouring windows of a Raw resemble each other, so they are permuted in runs. The
# shorter recording gives about this many runs, each of at least two windows.
_N_RUNS, _SHORTEST_RUN = 15, 2
_NOT_DROPPED = ((), ("IGNORED",), ("EQUALIZED_COUNT",))


class Sides(NamedTuple):
    """Each side's rows, and the participant, epoch or time block of each row."""

    rows: list[Rows]
    units: list[list[Any]]  # with paired, equal names on both sides are one unit
    kind: str  # what the units are
    paired: bool
    unpaired: list[str]  # the participants who were excluded for being on one side only


def sides_of(a: Any, b: Any, paired: bool, options: MeasureOptions) -> Sides:
    """Prepare two groups, or two conditions as Raw, Epochs or fitted epochs."""
    if any(isinstance(side, CollectiveSpectrum) for side in (a, b)):
        raise TypeError(
            "A single averaged spectrum has nothing to permute. Pass the Raw or Epochs "
            "themselves, or two results of fit_ncsde_group."
        )
    a, b = (
        side if isinstance(side, Recording) else picked_from_fit(side, options)
        for side in (a, b)
    )
    n_groups = sum(isinstance(side, GroupSpectra) for side in (a, b))
    if n_groups == 1:
        raise TypeError(
            "Compare a group with a group, or a recording with a recording."
        )
    return _groups(a, b, paired) if n_groups else _conditions(a, b, paired, options)


def _groups(a: GroupSpectra, b: GroupSpectra, paired: bool) -> Sides:
    if bool(a.baselines) != bool(b.baselines):
        raise ValueError(
            "Only one group has a baseline. Fit both with one, or set that group's "
            "baselines to {}."
        )
    names = paired_names(a, b)
    both = [person for person in dict.fromkeys(names[0]) if person in names[1]]
    if paired and not both:
        raise ValueError(
            "paired=True pairs by subject or else by name, but the groups have no name "
            "in common. Give each participant the same name in both."
        )
    if both and not paired:
        message = (
            f"Both groups have {list_names(both, 3)}. If they are the same "
            "participants, pass paired=True."
        )
        if knows_people(a) and knows_people(b):
            warn(message)
        else:
            logger.info(message)
    everyone = dict.fromkeys(names[0] + names[1])
    unpaired = [person for person in everyone if paired and person not in both]
    if unpaired:
        warn(
            "Participants who are in only one group are not compared: "
            f"{list_names(unpaired)}."
        )
    rows, units = [], []
    for group, people in zip((a, b), names):
        paired_keys = [key for key, who in zip(group, people) if who not in unpaired]
        rows.append(rows_of(group._mapped(lambda spectrum: spectrum, paired_keys)))
        units.append([person for person in people if person not in unpaired])
    kind = "people" if knows_people(a) or knows_people(b) else "recordings"
    return Sides(rows, units, kind, paired, unpaired)


def _conditions(a: Any, b: Any, paired: bool, options: MeasureOptions) -> Sides:
    are_raw = [isinstance(side, mne.io.BaseRaw) for side in (a, b)]
    if paired and any(are_raw):
        raise ValueError(
            "A Raw has no epochs to pair. Leave paired out, or pass Epochs."
        )
    trials = _measured_alike(a, b, options)
    rows = [rows_of(side) for side in trials]
    if people := _several_people(rows):
        in_both = bool(set(people[0]) & set(people[1]))
        return Sides(rows, people, "people", in_both, [])
    if paired:
        rows = [rows_of(side) for side in _complete_pairs(*trials)]
    counts = [len(side.responses.values) for side in rows]
    run = 1
    if all(are_raw):
        run = max(min(counts) // _N_RUNS, _SHORTEST_RUN)
    # Both epochs of a pair are at the same position, and get the first side's number.
    ranks = [rows[0].time_ranks if paired else side.time_ranks for side in rows]
    units = [(side // run).tolist() for side in ranks]
    return Sides(rows, units, "epochs" if run == 1 else "stretches", paired, [])


def _measured_alike(a: Any, b: Any, options: MeasureOptions) -> list[MeasuredTrials]:
    """Measure both sides with one correction, in epochs or windows of one length."""
    if isinstance(a, mne.io.BaseRaw) and not isinstance(b, mne.io.BaseRaw):
        return _measured_alike(b, a, options)[::-1]  # the Epochs set the length
    are_recordings = isinstance(a, Recording) and isinstance(b, Recording)
    correction = shared_correction([a, b], options) if are_recordings else None
    first = MeasuredTrials.of(a, options, _WINDOW, correction)
    second = MeasuredTrials.of(b, options, first.duration, correction)
    if not np.isclose(first.duration, second.duration, rtol=0.02):
        raise ValueError(
            f"The epochs last {first.duration:.3g} and {second.duration:.3g} s, and "
            "that alone would make their periodograms differ. Crop them to one length."
        )
    _warn_of_two_corrections(first.periodogram, second.periodogram)
    return [first, second]


def _several_people(rows: list[Rows]) -> list[list[str]] | None:
    """Return each epoch's subject ID, if either side has several participants."""
    known = [side.people for side in rows if side.people is not None]
    if all(len(set(people)) == 1 for people in known):
        if len({people[0] for people in known}) == 2:
            warn(
                "Each side holds the epochs of one subject, so the p-value applies to "
                "these two participants alone, and not to their groups."
            )
        return None
    if len(known) == 1:
        raise ValueError(
            "One side's metadata name several participants in the column subject, but "
            "the other side's metadata lack that column. Give both sides that column."
        )
    return known


def _warn_of_two_corrections(a: Periodogram, b: Periodogram) -> None:
    first, second = a._separation, b._separation
    if not first or not second:
        return
    if not np.array_equal(first.unmixing.filters, second.unmixing.filters):
        warn(
            "The two sides were corrected separately, which can make them differ. Pass "
            "the Epochs with artifacts='correct', or select both from one fit."
        )


def _places(a: Any, b: Any) -> list[dict[int, int]]:
    """Map each epoch's number to its position before any epochs were dropped."""
    kept = [side.selection.tolist() for side in (a, b)]
    dropped = [
        [number for number, why in enumerate(side.drop_log) if why not in _NOT_DROPPED]
        for side in (a, b)
    ]
    given = [sorted(numbers + lost) for numbers, lost in zip(kept, dropped)]
    # Two selections from one Epochs object both list all of its dropped epochs.
    share_a_log = dropped[0] == dropped[1] and not set(kept[0]) & set(kept[1])
    in_order = all(numbers == sorted(numbers) for numbers in kept)
    if len(given[0]) == len(given[1]) and in_order and not share_a_log:
        return [{number: i for i, number in enumerate(numbers)} for numbers in given]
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
    return [{number: i for i, number in enumerate(numbers)} for numbers in kept]


def _complete_pairs(a: MeasuredTrials, b: MeasuredTrials) -> list[MeasuredTrials]:
    """Keep the pairs that both sides have, and in them the channels that both have."""
    places = [
        [place_of[number] for number in side.numbers]
        for place_of, side in zip(_places(a.source, b.source), (a, b))
    ]
    _, in_a, in_b = np.intersect1d(places[0], places[1], return_indices=True)
    first = a.periodogram._blocks.of_blocks(in_a)
    second = b.periodogram._blocks.of_blocks(in_b)
    rows_a, rows_b, _ = shared_rows(a.periodogram.ch_names, b.periodogram.ch_names, 1)
    both = (first.weights[:, rows_a] > 0) & (second.weights[:, rows_b] > 0)
    if not both.any():
        raise ValueError("No pair of epochs is clean on both sides. Leave paired out.")
    first.weights[:, rows_a] *= both
    second.weights[:, rows_b] *= both
    return [
        MeasuredTrials(
            side.periodogram._with_blocks(blocks), side.source, side.numbers[kept]
        )
        for side, blocks, kept in ((a, first, in_a), (b, second, in_b))
    ]
