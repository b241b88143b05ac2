"""How sharp the borders between clusters are."""

from itertools import combinations

import numpy as np
from scipy import special

from .features import squared_distances
from .kmeans import cluster_means

_SHARPNESS = 3.0  # a series on one mean then has a twentieth of the next cluster


def separation(curves: np.ndarray, labels: np.ndarray) -> float:
    """Return the distance of the two closest clusters over their scatter along it.

    Cutting an even gradient gives √12, about 3.5, however many clusters there are.
    """
    means = cluster_means(curves, labels)
    found = []
    for a, b in combinations(range(len(means)), 2):
        members = np.isin(labels, [a, b])
        axis = means[a] - means[b]
        along = (curves[members] - means[labels[members]]) @ axis
        if members.sum() > 2:
            scatter = np.sqrt(along @ along / (members.sum() - 2))
            found.append(axis @ axis / (scatter + 1e-300))
    return float(min(found, default=0))


def membership(curves: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Share each series between the clusters by nearness: (n_series, n_clusters).

    A series on a cluster's mean belongs nearly all to it, and one halfway to the
    next belongs half to each.
    """
    means = cluster_means(curves, labels)
    if len(means) == 1:
        return np.ones((len(curves), 1))
    between = squared_distances(means, means)
    np.fill_diagonal(between, np.inf)
    scale = np.median(between.min(1)) + 1e-300
    return special.softmax(
        -_SHARPNESS * squared_distances(curves, means) / scale, axis=1
    )
