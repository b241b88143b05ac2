"""Ward's hierarchical clustering, and the elbow of its sums of squares."""

from itertools import combinations

import numpy as np
from scipy.cluster import hierarchy

MAX_SERIES = 10_000  # their pairwise distances take 400 MB
_ELBOW_RANGE = 10  # as in the paper's figures


def check_n_series(n_series: int) -> None:
    """Refuse more series than Ward's tree can hold in memory."""
    if n_series > MAX_SERIES:
        raise ValueError(
            f"At most {MAX_SERIES} series can be clustered; got {n_series}. Cluster "
            "their scores with sklearn.cluster.MiniBatchKMeans instead."
        )


def ward_tree(features: np.ndarray) -> np.ndarray:
    """Return SciPy's linkage matrix by Ward's criterion (R's ward.D2)."""
    check_n_series(len(features))
    return hierarchy.ward(features) if len(features) > 1 else np.empty((0, 4))


def within_sums(tree: np.ndarray) -> np.ndarray:
    """Return the within-cluster sum of squares for 1, 2, ... up to 10 clusters."""
    added = tree[:, 2] ** 2 / 2  # by each merge
    after_merges = np.append(0, added.cumsum())
    return after_merges[::-1][:_ELBOW_RANGE]


def elbow(wss: np.ndarray) -> int:
    """Return the number of clusters at which WSS lies farthest below its chord."""
    if len(wss) < 3:
        return len(wss)
    chord = np.linspace(wss[0], wss[-1], len(wss))
    return int((chord - wss)[1:-1].argmax()) + 2


def cut_tree(tree: np.ndarray, n_clusters: int) -> np.ndarray:
    """Return the labels after all but the last ``n_clusters - 1`` merges."""
    if not len(tree):
        return np.zeros(1, int)
    # Ranks replace the merges' heights, so that ties cannot give too few clusters.
    ranked = np.column_stack([tree[:, :2], np.arange(1, len(tree) + 1), tree[:, 3]])
    return hierarchy.fcluster(ranked, len(tree) + 1.5 - n_clusters, "distance") - 1


def nested_tree(curves: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return a Ward tree that completes each cluster before it merges any two."""
    members = {row: [row] for row in range(len(curves))}
    merges: list[tuple[int, int, float, int]] = []
    heights = [0.0] * len(curves)

    def distance(pair: tuple[int, int]) -> float:
        a, b = pair
        return _ward_distance(curves, members[a], members[b])

    def join(a: int, b: int) -> int:
        height = max(distance((a, b)), heights[a], heights[b])
        rows = members.pop(a) + members.pop(b)
        members[len(heights)] = rows
        merges.append((a, b, height, len(rows)))
        heights.append(height)
        return len(heights) - 1

    for label in range(labels.max() + 1):
        nodes = np.flatnonzero(labels == label).tolist()
        for a, b in ward_tree(curves[nodes])[:, :2].astype(int):
            nodes.append(join(nodes[a], nodes[b]))
    while len(members) > 1:
        a, b = min(combinations(members, 2), key=distance)
        join(a, b)
    return np.array(merges, float).reshape(-1, 4)


def _ward_distance(curves: np.ndarray, a: list[int], b: list[int]) -> float:
    gap = np.linalg.norm(curves[a].mean(0) - curves[b].mean(0))
    n_a, n_b = len(a), len(b)
    return float(gap * np.sqrt(2 * n_a * n_b / (n_a + n_b)))
