"""Comparing two cluster maps."""

from itertools import count

import numpy as np

from .._clustering.matching import adjusted_rand_index, match_labels
from .._logging import logger
from .._results.cluster_comparison import ClusterComparison
from .._results.clusters import ChannelClusters
from .._validation import list_names


def compare_clusters(a: ChannelClusters, b: ChannelClusters) -> ClusterComparison:
    """Match the labels of two clusterings on the channels that they share.

    Maps from two halves of one recording differ too. Hold ``ari`` against the
    ``split_half_ari`` of :func:`cluster_stability` before calling a change real.

    Parameters
    ----------
    a, b : ChannelClusters
        The clusterings. Their channels and numbers of clusters may differ.

    Returns
    -------
    comparison : ClusterComparison
        The matching, the agreement and the channels that moved.
    """
    if not isinstance(a, ChannelClusters) or not isinstance(b, ChannelClusters):
        raise TypeError(
            "a and b must be results of cluster_channels; got "
            f"{type(a).__name__} and {type(b).__name__}."
        )
    in_a, in_b = dict(zip(a.ch_names, a.labels)), dict(zip(b.ch_names, b.labels))
    common = [name for name in in_a if name in in_b]
    if len(common) < 2:
        raise ValueError(
            f"The clusterings share {len(common)} channel names, and 2 are needed: a "
            f"has {list_names(a.ch_names, 3)}; b has {list_names(b.ch_names, 3)}. Give "
            "the recordings the same names with rename_channels."
        )
    if alone := [name for name in in_a | in_b if name not in common]:
        logger.info(f"In one map only, and not compared: {list_names(alone)}")
    labels_a, labels_b = np.array([(in_a[name], in_b[name]) for name in common]).T
    partners, spare = match_labels(labels_a, labels_b), count(a.n_clusters)
    matching = {
        k: partners[k] if k in partners else next(spare) for k in range(b.n_clusters)
    }
    moved = [name for name in common if matching[in_b[name]] != in_a[name]]
    ari = adjusted_rand_index(labels_a, labels_b)
    return ClusterComparison(a, b, common, alone, matching, ari, moved)
