"""Comparing two cluster maps."""

from dataclasses import replace
from functools import partial
from math import comb
from typing import Any

import numpy as np

from .._clustering.agreement import adjusted_rand_index, match_labels, with_spares
from .._clustering.resampling import (
    People,
    TimeBlocks,
    Units,
    map_change,
    permuted_sides,
)
from .._derived.averages import common_channels
from .._derived.map_features import features_of, group_table
from .._logging import logger, progress, verbose
from .._results.channel_clusters import ChannelClusters
from .._results.cluster_comparison import ClusterComparison
from .._results.group_spectra import people_of_both
from .._results.periodogram import blocks_to_resample
from .._sensors.names import channel_keys
from .._spectral.blocks import Blocks, joined
from .._spectral.ranges import usable_bins
from .._threads import single_blas_thread
from .._validation import check_integer, check_testable
from .._wording import list_names

_FEWEST_WAYS = 70  # to split the blocks, as with four on each side


@verbose
def compare_clusters(
    a: ChannelClusters,
    b: ChannelClusters,
    *,
    n_permutations: int = 0,
    rng: int | np.random.Generator | None = None,
    verbose: bool | str | int | None = None,
) -> ClusterComparison:
    """Match the labels of two clusterings on the channels that they share.

    Maps from two halves of one recording differ too. With permutations, the p-value
    says whether these two differ by more.

    Parameters
    ----------
    a, b : ChannelClusters
        The clusterings. Their channels and numbers of clusters may differ.
    n_permutations : int
        Number of permutations; 0 makes no test. For one person's maps, blocks of time
        or epochs are permuted. For a group's, people are, and within pairs if both
        groups have the same people. Both maps need the default method and the same
        ``by`` and ``spatial``.

        .. versionadded:: 0.2
    %(rng)s
    %(verbose)s

    Returns
    -------
    comparison : ClusterComparison
        The matching, the agreement, the channels that moved and any p-value.

    See Also
    --------
    compare_spectra : Test whether the power differs.

    References
    ----------
    %(cite_ari)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", rng=0)
    >>> first = ncsde.cluster_channels(raw, 4, tmax=30, verbose=False)
    >>> last = ncsde.cluster_channels(raw, 4, tmin=30, verbose=False)
    >>> ncsde.compare_clusters(first, last, n_permutations=20, rng=0, verbose=False)
    <ClusterComparison | ARI 1.00, 0 of 16 channels moved, p = 1>
    """
    if not isinstance(a, ChannelClusters) or not isinstance(b, ChannelClusters):
        raise TypeError(
            "a and b must be results of cluster_channels; got "
            f"{type(a).__name__} and {type(b).__name__}."
        )
    check_integer("n_permutations", n_permutations or 0, 0)
    rows_a, rows_b, alone = shared_rows(a.ch_names, b.ch_names, fewest=2)
    common = [a.ch_names[row] for row in rows_a]
    labels_a, labels_b = a.labels[rows_a], b.labels[rows_b]
    partners = match_labels(labels_a, labels_b)
    matching = dict(enumerate(with_spares(partners, a.n_clusters, b.n_clusters)))
    moved = [
        name
        for name, old, new in zip(common, labels_a, labels_b)
        if matching[new] != old
    ]
    ari = adjusted_rand_index(labels_a, labels_b)
    comparison = ClusterComparison(a, b, common, alone, matching, ari, moved)
    if not n_permutations:
        return comparison
    p_value = _test(a, b, rows_a, rows_b, n_permutations, np.random.default_rng(rng))
    return replace(comparison, p_value=p_value if moved else 1.0)


def shared_rows(
    names_a: list[str], names_b: list[str], fewest: int
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return each side's rows of the channels that both have, and the other names."""
    in_a, in_b = _rows_by_key(names_a), _rows_by_key(names_b)
    common = [key for key in in_a if key in in_b]
    if len(common) < fewest:
        raise ValueError(
            f"The two sides share {len(common)} channel names, and need {fewest}: a "
            f"has {list_names(names_a, 3)}; b has {list_names(names_b, 3)}. Give "
            "the recordings the same names with rename_channels."
        )
    alone = [names_a[row] for key, row in in_a.items() if key not in in_b]
    alone += [names_b[row] for key, row in in_b.items() if key not in in_a]
    if alone:
        logger.info(f"On one side only, and not compared: {list_names(alone)}")
    rows_a, rows_b = np.array([(in_a[key], in_b[key]) for key in common]).T
    return rows_a, rows_b, alone


def _rows_by_key(names: list[str]) -> dict[str, int]:
    return {key: row for row, key in enumerate(channel_keys(names))}


@single_blas_thread()
def _test(
    a: ChannelClusters,
    b: ChannelClusters,
    rows_a: np.ndarray,
    rows_b: np.ndarray,
    n_permutations: int,
    rng: np.random.Generator,
) -> float:
    """Return the share of permutations whose maps differ at least as much."""
    _check_alike(a, b)
    if a.group is not None and b.group is not None:
        first, second = people_of_both(a.group, b.group)
        paired, n_first = first.keys() == second.keys(), len(first)
        members = [*first.values(), *(second[k] for k in (first if paired else second))]
        units = _people(members, a, rows_a)
        check_testable(n_first, len(second), paired, "people")
    else:
        paired = False
        units, n_first = _time_blocks(a, b, rows_a, rows_b)
        _check_enough_blocks(n_first, units.n_units)
    in_first = np.arange(units.n_units) < n_first
    counts = min(a.n_clusters, len(rows_a)), min(b.n_clusters, len(rows_a))
    observed = map_change(units, in_first, counts)
    permutations = [
        permuted_sides(in_first, paired, rng) for _ in range(n_permutations)
    ]
    changes = [
        map_change(units, first, counts)
        for first in progress(permutations, "Permuting")
    ]
    n_as_large = np.count_nonzero(np.array(changes) >= observed * (1 - 1e-9))
    return float((1 + n_as_large) / (1 + n_permutations))


def _check_alike(a: ChannelClusters, b: ChannelClusters) -> None:
    if a.spectrum.original or b.spectrum.original or a.applied or b.applied:
        raise ValueError(
            "The test clusters permuted data by the default method, so both maps "
            "must come from it: not from method='original', nor from apply."
        )
    kinds = [(c.by, c.spatial, c.group is None, c.spectrum.ch_type) for c in (a, b)]
    if kinds[0] != kinds[1]:
        raise ValueError(
            "The test needs two maps of one kind. Make both with the same by, spatial "
            "and channel type, and both from a group or both from one recording."
        )


def _people(members: list[Any], a: ChannelClusters, rows_a: np.ndarray) -> Units:
    table = group_table(members, a.by, a.spatial)
    names, _ = common_channels(members)
    row_of, keys = _rows_by_key(names), channel_keys(a.ch_names)
    rows = [row_of[keys[row]] for row in rows_a]
    return People(table[rows])


def _check_enough_blocks(n_first: int, n_blocks: int) -> None:
    """Allow a short side few blocks, if the other has enough to permute them."""
    if min(n_first, n_blocks - n_first) < 2 or comb(n_blocks, n_first) < _FEWEST_WAYS:
        raise ValueError(
            f"Too few segments or epochs to test: the maps have {n_first} and "
            f"{n_blocks - n_first} blocks of equal length. Add data to the shorter "
            "recording, or crop the longer one with tmin and tmax."
        )


def _time_blocks(
    a: ChannelClusters, b: ChannelClusters, rows_a: np.ndarray, rows_b: np.ndarray
) -> tuple[Units, int]:
    """Pool both recordings' blocks, on the channels and frequencies that both have."""
    sides = [
        blocks_to_resample(clusters.spectrum.periodogram).of_channels(rows)
        for clusters, rows in ((a, rows_a), (b, rows_b))
    ]
    sides = _equally_long(_on_one_grid(*sides))
    freqs = sides[0].freqs
    # What changes in all channels alike is no change of the map.
    gain = np.exp((_level(b, rows_b, freqs) - _level(a, rows_a, freqs)) / 2)
    blocks = joined(sides[0].scaled(gain), sides[1].scaled(1 / gain))
    usable = usable_bins(freqs, a.spectrum.excluded_freqs + b.spectrum.excluded_freqs)
    features = features_of(a.spectrum, a.by, a.spatial, freqs[usable]).of_series(rows_a)
    units = TimeBlocks(partial(blocks.ordinates, usable), len(blocks), features)
    return units, len(sides[0])


def _level(
    clusters: ChannelClusters, rows: np.ndarray, freqs: np.ndarray
) -> np.ndarray:
    spectrum = clusters.spectrum
    return np.interp(freqs, spectrum.freqs, spectrum.log_psd[rows].mean(0))


def _on_one_grid(a: Blocks, b: Blocks) -> list[Blocks]:
    step_a, step_b = (blocks.freqs[1] - blocks.freqs[0] for blocks in (a, b))
    numbers = [np.round(blocks.freqs / step_a).astype(int) for blocks in (a, b)]
    common, bins_a, bins_b = np.intersect1d(*numbers, return_indices=True)
    if not np.isclose(step_a, step_b, rtol=1e-3) or len(common) < 4:
        raise ValueError(
            "The test needs both periodograms on one grid of frequencies. Fit both "
            "with the same fmin, fmax and segment_duration."
        )
    return [a.of_bins(bins_a), b.of_bins(bins_b)]


def _equally_long(sides: list[Blocks]) -> list[Blocks]:
    """Join the shorter blocks, since only those of one length can be permuted."""
    sizes = [np.median(blocks.weights.max(1)) for blocks in sides]
    factors = [round(max(sizes) / size) for size in sizes]
    return [
        blocks.coarsened(max(len(blocks) // f, 1)) for blocks, f in zip(sides, factors)
    ]
