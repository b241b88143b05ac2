"""Comparing cluster maps: two given ones, or those of consecutive times."""

from dataclasses import replace
from functools import partial
from math import comb
from typing import Any

import numpy as np

from .._clustering.resampling import (
    People,
    TimeBlocks,
    Units,
    adjusted_rand_index,
    map_change,
    match_labels,
    permuted_sides,
    with_spares,
)
from .._results.channel_clusters import ChannelClusters
from .._results.collective_spectrum import channel_spectra
from .._results.epochs_spectrum import CollectiveEpochsSpectrum
from .._results.group_spectra import people_of_both
from .._results.judged_maps import ClusterComparison
from .._results.periodogram import blocks_to_resample
from .._results.pooling import common_channels, group_table, warn_if_references_differ
from .._sensors.names import channel_keys, rows_by_key, shared_rows
from .._spectral.blocks import Blocks, joined
from .._spectral.ranges import usable_bins
from .._utils.channel_axis import take_channels
from .._utils.labels import natural_key
from .._utils.logging import logger, progress, verbose, warn
from .._utils.threads import single_blas_thread
from .._utils.validation import check_integer, check_testable
from .cluster import find_clusters, spatial_strength, warn_if_unsupported

_MIN_PERMUTATIONS = 70  # distinct splits of the blocks, as with four on each side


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

    Even the maps of two halves of one recording differ. With ``n_permutations``, the
    p-value tells whether the two maps differ by more than chance.

    Parameters
    ----------
    a, b : ChannelClusters
        The clusterings. Their channels may differ. Different numbers of clusters give a
        warning, because channels then move for that reason alone.
    n_permutations : int
        The number of permutations. The default, 0, performs no test. For maps of single
        recordings, blocks of time or epochs are permuted. For maps of groups,
        participants are permuted, and within pairs if both groups have the same
        participants. Both maps must come from the default method, with the same ``by``
        and ``spatial``.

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

    Notes
    -----
    1. Clusters are paired so that as many channels as possible stay together.
    2. For the test, blocks of time or participants are permuted between the two sides,
       and both maps are made again.
    3. The p-value is the fraction of permutations whose maps differ at least as much as
       the observed ones.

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
    warn_if_references_differ(a.spectrum, b.spectrum)
    if a.n_clusters != b.n_clusters:
        warn(
            f"The maps have {a.n_clusters} and {b.n_clusters} clusters, so some "
            "channels move for that reason alone. Make both with the same n_clusters."
        )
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
    return replace(
        comparison, p_value=p_value if moved else 1.0, _n_permutations=n_permutations
    )


@single_blas_thread()
def _test(
    a: ChannelClusters,
    b: ChannelClusters,
    rows_a: np.ndarray,
    rows_b: np.ndarray,
    n_permutations: int,
    rng: np.random.Generator,
) -> float:
    """Return the fraction of permutations whose maps differ at least as much."""
    _check_alike(a, b)
    if a.group is not None and b.group is not None:
        first, second = people_of_both(a.group, b.group)
        paired = first.keys() == second.keys()
        n_first = len(first)
        members = [
            side[name]
            for side in (first, second)
            for name in sorted(side, key=natural_key)
        ]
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
            "The test clusters permuted data by the default method, so both maps must "
            "come from that method. They cannot come from method='original' or from "
            "apply."
        )
    kinds = [(c.by, c.group is None, c.spectrum.ch_type) for c in (a, b)]
    if kinds[0] != kinds[1] or (a.group is None and a.spatial != b.spatial):
        raise ValueError(
            "The test needs two maps of one kind. Make both with the same by, spatial "
            "and channel type, and both from a group or both from one recording."
        )


def _people(members: list[Any], a: ChannelClusters, rows_a: np.ndarray) -> Units:
    table = group_table(members, a.by)
    names, _ = common_channels(members)
    row_of = rows_by_key(names)
    keys = channel_keys(a.ch_names)
    rows = [row_of[keys[row]] for row in rows_a]
    return People(table[rows])


def _check_enough_blocks(n_first: int, n_blocks: int) -> None:
    """Refuse too few blocks. One side may have few if the other has enough."""
    n_fewest = min(n_first, n_blocks - n_first)
    if n_fewest < 2 or comb(n_blocks, n_first) < _MIN_PERMUTATIONS:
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
        take_channels(blocks_to_resample(clusters.spectrum.periodogram), rows)
        for clusters, rows in ((a, rows_a), (b, rows_b))
    ]
    sides = _equally_long(_on_one_grid(*sides))
    freqs = sides[0].freqs
    # A change that is common to all channels does not change the map.
    gain = np.exp((_level(b, rows_b, freqs) - _level(a, rows_a, freqs)) / 2)
    blocks = joined(sides[0].scaled(gain), sides[1].scaled(1 / gain))
    usable = usable_bins(freqs, a.spectrum.excluded_freqs + b.spectrum.excluded_freqs)
    features = channel_spectra(a.spectrum).features(a.by, a.spatial)
    features = replace(features, freqs=freqs[usable]).of_series(rows_a)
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


@verbose
def cluster_over_time(
    spectra: CollectiveEpochsSpectrum,
    n_maps: int = 5,
    n_clusters: int | str = "auto",
    *,
    by: str = "power",
    spatial: bool | float = False,
    verbose: bool | str | int | None = None,
) -> dict[tuple[float, float], ChannelClusters]:
    """Cluster consecutive time intervals, with labels that match the whole recording's.

    Each map comes from a fit of its own interval alone. :func:`viz.plot_cluster_maps`
    plots the maps in a row, and :func:`compare_clusters` tests any two of them.

    .. versionadded:: 0.2

    Parameters
    ----------
    spectra : CollectiveEpochsSpectrum
        Epochs or windows, in order of time.
    n_maps : int
        The number of intervals, which hold equal numbers of epochs. The default is 5.
    n_clusters : int | "auto"
        The number of clusters. ``"auto"`` (default) chooses it once, on the whole
        recording.
    %(by)s
    %(spatial)s
    %(verbose)s

    Returns
    -------
    maps : dict
        The clusters of each interval, under its start and end in seconds.

    See Also
    --------
    fit_ncsde_epochs : Make the spectra that this takes.

    Notes
    -----
    1. All epochs together are clustered, which sets the number of clusters.
    2. The epochs are split into ``n_maps`` intervals, and each is fitted and clustered.
    3. Each map's labels are matched to those of the whole recording.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", rng=0)
    >>> spectra = ncsde.fit_ncsde_epochs(raw, duration=2, verbose=False)
    >>> list(ncsde.cluster_over_time(spectra, 2, verbose=False))
    [(0.0, 30.0), (30.0, 60.0)]
    """
    if not isinstance(spectra, CollectiveEpochsSpectrum):
        raise TypeError(
            f"spectra must come from fit_ncsde_epochs; got {type(spectra).__name__}."
        )
    check_integer("n_maps", n_maps, 1, len(spectra), note=", the number of epochs")
    strength = spatial_strength(spatial)
    whole = find_clusters(spectra.average(), n_clusters, by, strength)
    maps = {}
    for index in np.array_split(np.arange(len(spectra)), n_maps):
        part = spectra[index]
        clusters = find_clusters(part.average(), whole.n_clusters, by, strength)
        times = part.onsets.min(), part.onsets.max() + part.duration
        start, end = (round(float(time), 6) for time in times)
        maps[start, end] = matched_to(whole, clusters)
    warn_if_unsupported(clusters)  # the last interval, which is the shortest
    logger.info(f"Made {n_maps} maps of {whole.n_clusters} clusters")
    return maps


def matched_to(fixed: ChannelClusters, moving: Any) -> ChannelClusters:
    """Renumber a map, so that its clusters have the colours of those they match."""
    matching = compare_clusters(fixed, moving, verbose="warning").matching
    return moving.reorder(sorted(matching, key=matching.__getitem__))
