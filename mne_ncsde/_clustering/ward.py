"""Cutting Ward's tree."""

import numpy as np
from scipy.cluster import hierarchy


def cut_tree(tree: np.ndarray, n_clusters: int) -> np.ndarray:
    """Return the labels after all but the last ``n_clusters - 1`` merges."""
    if not len(tree):
        return np.zeros(1, int)
    # With its rank for each merge's height, ties cannot give too few clusters.
    ranked = np.column_stack([tree[:, :2], np.arange(1, len(tree) + 1), tree[:, 3]])
    return hierarchy.fcluster(ranked, len(tree) + 1.5 - n_clusters, "distance") - 1
