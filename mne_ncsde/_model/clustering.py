"""Ward's tree, the elbow, and the k-means refinement of a partition."""

import numpy as np
from scipy.cluster import hierarchy
from scipy.optimize import linear_sum_assignment

from .components import leading_directions

MAX_SERIES = 10_000  # their pairwise distances take 400 MB
_ELBOW_RANGE = 10
_MAX_COORDINATES = 24  # fitted spectra have next to nothing beyond these
_N_STARTS, _N_STEPS = 8, 8
_MAX_DISTANCES = 10_000_000  # from all the starts' centres to all series
_NEAR_TIE = 1.1


def check_n_series(n_series: int) -> None:
    """Refuse more series than Ward's tree can hold in memory."""
    if n_series > MAX_SERIES:
        raise ValueError(
            f"At most {MAX_SERIES} series can be clustered; got {n_series}. Cluster "
            "their scores with sklearn.cluster.MiniBatchKMeans instead."
        )


def principal_coordinates(curves: np.ndarray) -> np.ndarray:
    """Return a few coordinates that keep the distances between smooth curves."""
    centred = curves - curves.mean(0)
    values, right = leading_directions(centred, _MAX_COORDINATES)
    return centred @ right[: max((values > 1e-4 * values[0]).sum(), 1)].T


def ward_tree(features: np.ndarray) -> np.ndarray:
    """Return SciPy's linkage matrix by Ward's criterion (R's ward.D2)."""
    check_n_series(len(features))
    return hierarchy.ward(features) if len(features) > 1 else np.empty((0, 4))


def cut_tree(tree: np.ndarray, n_clusters: int) -> np.ndarray:
    """Return the labels after all but the last ``n_clusters - 1`` merges."""
    if not len(tree):
        return np.zeros(1, int)
    # With its rank for each merge's height, ties cannot give too few clusters.
    ranked = np.column_stack([tree[:, :2], np.arange(1, len(tree) + 1), tree[:, 3]])
    return hierarchy.fcluster(ranked, len(tree) + 1.5 - n_clusters, "distance") - 1


def within_sums(tree: np.ndarray) -> np.ndarray:
    """Return the within-cluster sum of squares for 1, 2, ... up to 10 clusters."""
    return np.append(0, (tree[:, 2] ** 2 / 2).cumsum())[::-1][:_ELBOW_RANGE]


def elbow(wss: np.ndarray) -> int:
    """Return the number of clusters at which WSS lies farthest below its chord."""
    if len(wss) < 3:
        return len(wss)
    chord = np.linspace(wss[0], wss[-1], len(wss))
    return int((chord - wss)[1:-1].argmax()) + 2


def extended_elbow(wss: np.ndarray, n_series: int) -> int:
    """Go on past the elbow to the last split that removes most of what is left.

    Small, distinct groups hide from the chord behind one large contrast.
    """
    best = elbow(wss)
    for k in range(best + 1, min(len(wss), n_series // 3) + 1):
        if wss[k - 1] < 0.4 * wss[k - 2] and wss[k - 2] > 1e-3 * wss[0]:
            best = k
    return best


def cluster_means(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the mean row of each cluster: (n_clusters, n_features)."""
    members = labels == np.arange(labels.max() + 1)[:, None]
    return members @ features / members.sum(1, keepdims=True)


def refine(coordinates: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Reassign series by k-means, given their principal coordinates.

    Where spectra change gradually, many partitions are about equally tight and noise
    picks among them. One that follows the leading coordinates repeats better, so it
    wins unless it is clearly looser.
    """
    tightest = _k_means(coordinates, labels)
    stretched = coordinates * np.sqrt(np.linalg.norm(coordinates, axis=0))
    steadiest = _k_means(stretched, tightest)
    limit = _NEAR_TIE * _sum_of_squares(coordinates, tightest)
    return steadiest if _sum_of_squares(coordinates, steadiest) < limit else tightest


def number_by(labels: np.ndarray, key: np.ndarray) -> np.ndarray:
    """Renumber clusters so that their mean ``key`` increases."""
    return cluster_means(key[:, None], labels)[:, 0].argsort().argsort()[labels]


def match_labels(fixed: np.ndarray, moving: np.ndarray) -> dict[int, int]:
    """Pair the labels in ``moving`` with those in ``fixed`` for most agreement."""
    overlap = np.zeros((moving.max() + 1, fixed.max() + 1))
    np.add.at(overlap, (moving, fixed), 1)
    rows, columns = linear_sum_assignment(overlap, maximize=True)
    return dict(zip(rows.tolist(), columns.tolist()))


def _k_means(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the best of k-means from these labels and from fixed other starts.

    All starts advance together: on data this small, a call to SciPy or scikit-learn
    for each is mostly overhead, and resampling makes thousands.
    """
    n_clusters = labels.max() + 1
    n_starts = min(_N_STARTS, _MAX_DISTANCES // (n_clusters * len(features)))
    # Starts are drawn in the order of the first coordinate, not of the input.
    order = np.argsort(features[:, 0], kind="stable")
    drawn = np.random.default_rng(0).permuted(np.tile(order, (n_starts, 1)), axis=1)
    centres = np.concatenate(
        [[cluster_means(features, labels)], features[drawn[:, :n_clusters]]]
    )
    for _ in range(_N_STEPS):
        nearness = 2 * centres @ features.T - (centres**2).sum(2, keepdims=True)
        found = nearness.argmax(1)
        members = found[:, None] == np.arange(n_clusters)[:, None]
        sizes = members.sum(2, keepdims=True)
        centres = members @ features / np.maximum(sizes, 1)
    if not (complete := sizes.all((1, 2))).any():
        return labels
    best = found[complete][(sizes * centres**2)[complete].sum((1, 2)).argmax()]
    least = _sum_of_squares(features, labels)
    return best if _sum_of_squares(features, best) < least * (1 - 1e-9) else labels


def _sum_of_squares(features: np.ndarray, labels: np.ndarray) -> float:
    return float(((features - cluster_means(features, labels)[labels]) ** 2).sum())
