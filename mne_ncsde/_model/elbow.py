"""Ward's tree and its elbow, from which the published method takes its rank."""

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
