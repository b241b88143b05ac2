"""Clustering channels by the spectrum of an effect."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._clustering.partition import check_request, partition
from .._results.channel_map import plain_names
from .._results.effect_clusters import (
    NO_EFFECT,
    UNIFORM,
    VARIES,
    EffectClusters,
    effect_resampler,
    spectrum_of,
)
from .._sensors.positions import adjacency
from .._stats.cluster_test import permutation_test
from .._stats.observations import Observations
from .._stats.term import INTERCEPT, Comparison
from .._stats.topography import N_PERMUTATIONS, topography_p_value
from .._utils.logging import logger, warn
from .._utils.threads import single_blas_thread
from .._utils.validation import is_auto
from .._utils.wording import list_names

_MIN_GAP = 0.25  # of the largest difference between two clusters' curves; a judgement


@single_blas_thread()
def cluster_effect(
    effect: Any, n_clusters: int | str, spatial: float, pair: Sequence[Any] | None
) -> EffectClusters:
    """Map a SpectralEffect or a SpectralContrast."""
    if effect.model is None:
        raise ValueError(
            "This contrast was saved without the values of its participants. Run "
            "compare_spectra again to map it."
        )
    spectrum = spectrum_of(effect)
    check_request(n_clusters, "power", len(spectrum.ch_names))
    name, weights, _ = _comparison(effect.model, pair)
    whole = EffectClusters(
        spectrum,
        np.zeros(len(spectrum.ch_names), int),
        plain_names(1),
        effect,
        name,
        spatial,
        VARIES,
        weights,
        is_auto(n_clusters),
    )
    clusters = replace(whole, verdict=_verdict(whole))
    resampler = effect_resampler(clusters)
    contrast = np.inf if clusters.verdict == VARIES else 0
    curves = resampler.curves(np.ones(resampler.n_units))
    chosen = partition(curves, n_clusters, contrast)
    clusters = _with_labels(clusters, chosen.labels)
    if is_auto(n_clusters):
        clusters = _without_lookalikes(clusters)
    sizes = np.nan_to_num(clusters.get_data() ** 2).sum(1)
    has_no_effect = np.isin(range(len(sizes)), clusters.without_effect)
    clusters = clusters.reorder(np.lexsort([-sizes, has_no_effect]).tolist())
    for name, text in zip(clusters.names, clusters.descriptions):
        logger.info(f"    {name}: {text}")
    if clusters.verdict != VARIES and clusters.n_clusters > 1:
        warn(clusters.caution)
    else:
        logger.info(clusters.caution)
    return clusters


def _with_labels(clusters: EffectClusters, labels: np.ndarray) -> EffectClusters:
    kinds, labels = np.unique(labels, return_inverse=True)
    return replace(clusters, labels=labels, names=plain_names(len(kinds)))


def _without_lookalikes(clusters: EffectClusters) -> EffectClusters:
    """Merge the clusters whose curves can hardly be told apart in the figure."""
    while clusters.n_clusters > 2:
        curves = np.nan_to_num(clusters.get_data())
        gaps = abs(curves[:, None] - curves).max(2)
        largest = gaps.max()
        np.fill_diagonal(gaps, np.inf)
        if gaps.min() > _MIN_GAP * largest:
            break
        kept, merged = np.unravel_index(gaps.argmin(), gaps.shape)
        labels = np.where(clusters.labels == merged, kept, clusters.labels)
        clusters = _with_labels(clusters, labels)
    return clusters


def _comparison(model: Observations, pair: Sequence[Any] | None) -> Comparison:
    """Return the one signed effect to map."""
    term, columns = model.term, model.design.term
    if pair is None and columns.shape[1] == 1:
        meaning = term.meanings(columns)[0]
        if meaning.name == INTERCEPT and model.responses.baseline is not None:
            return meaning._replace(name="change from baseline")
        return meaning
    wanted = tuple(map(str, pair or ()))
    matches = []
    for comparison in term.pairs(columns):
        for place, compared in enumerate(comparison.pairs):
            if compared.levels == wanted:
                matches.append(comparison)
            elif compared.levels == wanted[::-1]:
                matches.append(term.turned(comparison, place))
    if len(matches) != 1:
        levels = [level for factor_levels in term.levels for level in factor_levels]
        raise ValueError(
            f"A map shows a single difference. Give pair two levels of {term.name} "
            f"that define one; got {pair!r}. The levels are: "
            f"{list_names(levels) or 'none'}."
        )
    return matches[0]


def _verdict(clusters: EffectClusters) -> str:
    """Tell whether there is an effect, and whether it differs between the channels."""
    effect, values = clusters.effect, clusters._tested
    design = clusters._model.design.of_contrast(clusters._weights)
    neighbours = adjacency(clusters.spectrum.periodogram._directions)

    if effect.p_value > effect.alpha:
        return NO_EFFECT
    is_one_of_several = design.term.shape[1] < len(clusters._weights)
    if is_one_of_several:
        alone = permutation_test(
            design, values, neighbours, effect.statistic, N_PERMUTATIONS, rng=0
        )
        if alone.p_value > effect.alpha:
            return NO_EFFECT
    varies = topography_p_value(design, values, neighbours) <= effect.alpha
    return VARIES if varies else UNIFORM
