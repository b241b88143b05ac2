"""How sharp the borders between clusters are, and how well two sets of labels agree."""

from itertools import combinations, count

import numpy as np
from scipy import special
from scipy.optimize import linear_sum_assignment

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


def match_labels(fixed: np.ndarray, moving: np.ndarray) -> dict[int, int]:
    """Pair the labels in ``moving`` with those in ``fixed`` for most agreement."""
    overlap = np.zeros((moving.max() + 1, fixed.max() + 1))
    np.add.at(overlap, (moving, fixed), 1)
    rows, columns = linear_sum_assignment(overlap, maximize=True)
    return dict(zip(rows.tolist(), columns.tolist()))


def with_spares(partners: dict[int, int], n_fixed: int, n_moving: int) -> list[int]:
    """Return each moving label's partner; those without one follow on the fixed."""
    spare = count(n_fixed)
    return [partners[k] if k in partners else next(spare) for k in range(n_moving)]


def partner_labels(fixed: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """Return ``moving`` in the labels of ``fixed``; spare clusters follow on."""
    partners = match_labels(fixed, moving)
    lookup = with_spares(partners, fixed.max() + 1, moving.max() + 1)
    return np.array(lookup)[moving]


def adjusted_rand_index(a: np.ndarray, b: np.ndarray) -> float:
    """Return 1 for the same partition, and about 0 for unrelated ones."""
    from sklearn.metrics import adjusted_rand_score  # slow to import

    return float(adjusted_rand_score(a, b))
