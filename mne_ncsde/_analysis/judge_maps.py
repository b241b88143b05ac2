"""Assessing the stability of a cluster map by resampling."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._clustering.resampling import (
    People,
    TimeBlocks,
    Units,
    resampled_agreement,
    separation,
    split_half_agreement,
)
from .._preprocessing.recording.source import Recording
from .._results.channel_clusters import ChannelClusters, map_curves
from .._results.channel_map import ChannelMap
from .._results.collective_spectrum import CollectiveSpectrum, channel_spectra
from .._results.effect_clusters import EffectClusters, effect_resampler
from .._results.group_spectra import GroupSpectra, spectra_by_person
from .._results.judged_maps import ClusterStability
from .._results.periodogram import (
    Periodogram,
    blocks_to_resample,
)
from .._results.pooling import group_table
from .._results.tested import Tested
from .._spectral.ranges import usable_bins
from .._utils.labels import natural_key
from .._utils.logging import logger, progress, verbose, warn
from .._utils.threads import single_blas_thread
from .._utils.validation import check_integer, is_auto
from .cluster import as_fitted, cluster_channels, find_clusters, spatial_strength
from .fit import check_fit_keywords

_MIN_UNITS = 4  # two for each half


@verbose
def cluster_stability(
    inst: ChannelMap
    | Recording
    | Periodogram
    | CollectiveSpectrum
    | GroupSpectra
    | Tested,
    n_clusters: int | str | Sequence[int] = "auto",
    *,
    by: str = "power",
    spatial: bool | float = False,
    n_resamples: int = 100,
    n_splits: int = 10,
    rng: int | np.random.Generator | None = None,
    verbose: bool | str | int | None = None,
    **kwargs: Any,
) -> Any:
    """Assess how reproducible clusters are, by resampling time or participants.

    The periodograms are computed once, and their segments or epochs are resampled. Long
    recordings are resampled in 32 blocks of consecutive segments. For the map of a
    group or of an effect, the participants are resampled.

    Parameters
    ----------
    inst : ChannelClusters | EffectClusters | GroupSpectra | Raw | Epochs
        A map, which is assessed as it is, with its names and order, or any input of
        :func:`cluster_channels`. It needs the default method, and at least four
        segments, epochs or participants.
    n_clusters : int | "auto" | list of int
        One number of clusters, or several to assess on the same resamples. ``"auto"``
        (default) chooses it as :func:`cluster_channels` does.
    %(by)s
    %(spatial)s
    n_resamples : int
        The number of bootstrap resamples from which ``confidence`` is computed. The
        default is 100.
    n_splits : int
        The number of random splits into halves. The default is 10.
    %(rng)s
    %(verbose)s
    **kwargs
        Any option of :func:`fit_ncsde`, including those that it passes on to
        :func:`compute_periodogram`. They cannot be given with a map or fitted spectra.

    Returns
    -------
    stability : ClusterStability | dict
        For several numbers of clusters, a dict from each number to its result.

    See Also
    --------
    cluster_channels : Make the map.

    Notes
    -----
    1. The segments, epochs or participants are given random weights (a Bayesian
       bootstrap), and the map is made again and matched to the original one.
       ``confidence`` is how often a channel stays in its cluster.
    2. They are also split into halves, and each half is clustered by itself. The two
       maps are compared, and each is scored on the other half's spectra.
    3. For a group's map, a sign-flip test asks whether the channels differ in the same
       way across participants. It needs at least six participants.

    References
    ----------
    %(cite_ari)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi32", rng=0)
    >>> clusters = ncsde.cluster_channels(raw, verbose=False)
    >>> stability = ncsde.cluster_stability(clusters, rng=0, verbose=False)
    >>> stability.verdict, stability.structure
    ('stable', 'distinct')
    """
    check_fit_keywords(kwargs, cluster_stability)
    check_integer("n_resamples", n_resamples, 1)
    check_integer("n_splits", n_splits, 1)
    counts: list[Any] = np.ravel(n_clusters).tolist() or [n_clusters]
    if isinstance(inst, ChannelMap):
        _check_nothing_else(inst, counts, by, spatial, kwargs)
        maps: list[Any] = [inst]
    else:
        maps = _make_maps(inst, counts, by, spatial_strength(spatial), kwargs)
    results = _judge(maps, n_resamples, n_splits, np.random.default_rng(rng))
    for result in results:
        logger.info(f"{result._headline()}. {result.worth}.")
    if not any(result.has_structure for result in results):
        warn(f"The verdict on this map is {results[0].verdict}.")
    return dict(zip(counts, results)) if np.ndim(n_clusters) else results[0]


def _check_nothing_else(
    clusters: Any, counts: list, by: str, spatial: Any, fit_options: dict
) -> None:
    is_same_count = counts in (["auto"], [clusters.n_clusters])
    is_same_by = by in ("power", getattr(clusters, "by", None))
    is_group = getattr(clusters, "group", None) is not None  # which ignores spatial
    is_same_spatial = is_group or spatial in (False, clusters.spatial)
    if fit_options or not (is_same_count and is_same_by and is_same_spatial):
        raise TypeError(
            "A map is assessed as it is. To try other settings, pass its spectrum."
        )
    if getattr(clusters, "applied", False):
        raise ValueError(
            "These labels were applied from another map, and were not found in these "
            "data. Assess that map, or cluster these spectra."
        )


def _make_maps(
    inst: Any, counts: list, by: str, spatial: float, fit_options: dict
) -> list[ChannelClusters]:
    for count in counts:
        if not is_auto(count):
            check_integer("n_clusters", count, 1, note=", or 'auto'")
    if isinstance(inst, Tested):
        options = {"by": by, "spatial": spatial, **fit_options}
        return [cluster_channels(inst, count, **options) for count in counts]
    fitted = as_fitted(inst, counts, by, fit_options)
    return [find_clusters(fitted, count, by, spatial) for count in counts]


@single_blas_thread()
def _judge(
    maps: list[Any],
    n_resamples: int,
    n_splits: int,
    rng: np.random.Generator,
) -> list[ClusterStability]:
    """Assess maps of the same data on the same resamples."""
    first = maps[0]
    references = [clusters.labels for clusters in maps]
    units = _units(first)
    n = units.n_units
    # In a Bayesian bootstrap no block has zero weight, so no channel is ever lost.
    sample_weights = list(n * rng.dirichlet(np.ones(n), n_resamples))
    splits = [rng.permutation(n) % 2 == 0 for _ in range(n_splits)]
    stayed = [
        resampled_agreement(units, references, sample_weight)
        for sample_weight in progress(sample_weights, "Resampling")
    ]
    directions = first.spectrum.periodogram._directions
    n_channels_needed = max(2, *(clusters.n_clusters for clusters in maps))
    agreements, correlations = [], []
    for halves in map(units.halves, splits):
        if len(halves.rows) >= n_channels_needed:
            agreements.append(split_half_agreement(halves, references, directions))
            correlations.append(halves.correlation)
    if not correlations:
        raise ValueError(
            "Too few channels have clean data in both halves. Lower n_clusters."
        )
    # Smoothing draws similar neighbours together, and would create gaps of its own.
    if isinstance(first, ChannelClusters):
        curves = map_curves(first, spatial=0)
    else:
        curves = effect_resampler(first).effect(np.ones(n))
    correlation = float(np.mean(correlations))
    results = []
    figures = np.mean(agreements, 0).tolist()
    for clusters, confidence, (ari, *shares) in zip(maps, np.mean(stayed, 0), figures):
        gap = separation(curves, clusters.labels)
        explained, explained_by_regions = shares
        results.append(
            ClusterStability(
                clusters,
                confidence,
                split_half_ari=ari,
                split_half_correlation=correlation,
                separation=gap,
                explained=explained,
                explained_by_regions=explained_by_regions,
                p_value=first._p_value if isinstance(first, ChannelClusters) else None,
                _n_resamples=n_resamples,
                _n_splits=len(correlations),
            )
        )
    return results


def _units(clusters: ChannelClusters | EffectClusters) -> Units:
    """Return what can be resampled, if there is enough of it."""
    if isinstance(clusters, EffectClusters):
        return effect_resampler(clusters)
    if (group := clusters.group) is not None:
        people = spectra_by_person(group)
        if len(people) < _MIN_UNITS:
            raise ValueError(
                f"Too few participants to resample: {len(people)}, where {_MIN_UNITS} "
                "are needed. Add participants, or assess each participant's own map."
            )
        # In the order of their names, so that a seed always gives the same splits.
        names = list(people)
        order = sorted(range(len(names)), key=lambda row: natural_key(names[row]))
        return People(group_table(list(people.values()), clusters.by)[:, order])
    spectrum = clusters.spectrum
    data = spectrum.periodogram
    if spectrum.original is not None:
        raise ValueError(
            "Stability can be assessed for the default method, but not for 'original'."
        )
    n_blocks = len(blocks_to_resample(data))
    if n_blocks < _MIN_UNITS:
        raise ValueError(
            f"Too few segments to resample: {n_blocks}, where {_MIN_UNITS} are "
            "needed. Use 15 s or more, or shorter segments (segment_duration=1)."
        )
    features = channel_spectra(spectrum).features(clusters.by, clusters.spatial)
    usable = usable_bins(data.freqs, data.excluded_freqs)
    features = replace(features, freqs=data.freqs[usable])
    return TimeBlocks(data._ordinates, n_blocks, features)
