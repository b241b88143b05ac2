"""The methods text of cluster maps, of their stability and of their comparison."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._stats.topography import MIN_PEOPLE, N_PERMUTATIONS
from .methods_text import Topics, analysis_topics, methods_text

if TYPE_CHECKING:
    from .._results.channel_clusters import ChannelClusters
    from .._results.judged_maps import ClusterComparison, ClusterStability

_FEATURES = {
    "power": "their log spectra",
    "shape": "their log spectra, less each channel's mean level",
    "rhythm": "their log spectra, less each channel's aperiodic component",
}
_ARI = "adjusted Rand index (Hubert and Arabie, 1985)"


def map_topics(clusters: ChannelClusters) -> Topics:
    """Describe the spectra, and how they were clustered."""
    topics = analysis_topics(clusters.spectrum)
    if clusters.applied:
        taken = f"{clusters.n_clusters} clusters that had been found in other data"
        return topics | {
            "clusters": f"Channels were grouped into {taken}.",
            "count": "",
        }
    steps = f"Channels were clustered on {_FEATURES[clusters.by]}"
    if clusters.spatial:
        steps += f", averaged with similar neighbours (strength {clusters.spatial:g})"
    if clusters.group is not None:
        steps += ", with each participant's features standardised and concatenated"
    steps += ", by Ward's method"
    steps += "." if clusters.spectrum.original else " followed by k-means."
    count = count_sentence(clusters.n_clusters, clusters._auto)
    return topics | {"clusters": steps, "count": count}


def count_sentence(n_clusters: int, auto: bool | None) -> str:
    """Say how the number of clusters was chosen, if that is known."""
    if auto is None:
        return f"The number of clusters was {n_clusters}."
    chosen = "chosen from the data" if auto else "set by the analyst"
    return f"The number of clusters, {n_clusters}, was {chosen}."


def stability_sentences(stability: ClusterStability) -> list[str]:
    """Describe the split halves, the bootstrap and any test of a group's topography."""
    units = stability.clusters._units
    sentences = [
        f"To assess the stability of the map, the {units} were split into random "
        f"halves {stability._n_splits} times, each half was clustered, and the two "
        f"maps were compared by the {_ARI}. Each channel's confidence was the share "
        f"of {stability._n_resamples} Bayesian bootstrap resamples of the {units} in "
        "which it stayed in its cluster."
    ]
    if stability.p_value is None:
        return sentences
    if np.isnan(stability.p_value):
        test = (
            "Whether the channels differed in the same way across participants was "
            f"not tested, because there were fewer than {MIN_PEOPLE}."
        )
    else:
        test = (
            "Whether the channels differed in the same way across participants was "
            "tested on each participant's ranks of the channels at each frequency, by "
            f"a multivariate sign-flip test with up to {N_PERMUTATIONS} permutations."
        )
    return [*sentences, test]


def comparison_text(comparison: ClusterComparison, is_paired: bool) -> str:
    """Describe both maps, with what they share said once, and their comparison."""
    sentences = [
        f"The two maps were compared on their {len(comparison.ch_names)} common "
        f"channels by the {_ARI}, and their clusters were matched so that as many "
        "channels as possible stayed together."
    ]
    if comparison.p_value is not None:
        units = comparison.a._units
        if is_paired:
            units = "each participant's two conditions"
        count = comparison._n_permutations
        times = f" {count} times" if count else ""
        sentences.append(
            f"To test whether the maps differed, {units} were permuted between them"
            f"{times}, and both were made again. The statistic was the number of "
            "channel pairs that shared a cluster in only one map, weighted by the "
            "change in their cluster memberships."
        )
    maps = [map_topics(comparison.a), map_topics(comparison.b)]
    return methods_text(maps, sentences, "analysis")
