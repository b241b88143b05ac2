"""Agreement between two sets of labels."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def match_labels(fixed: np.ndarray, moving: np.ndarray) -> dict[int, int]:
    """Pair the labels in ``moving`` with those in ``fixed`` for most agreement."""
    overlap = np.zeros((moving.max() + 1, fixed.max() + 1))
    np.add.at(overlap, (moving, fixed), 1)
    rows, columns = linear_sum_assignment(overlap, maximize=True)
    return dict(zip(rows.tolist(), columns.tolist()))


def adjusted_rand_index(a: np.ndarray, b: np.ndarray) -> float:
    """Return 1 for the same partition, and about 0 for unrelated ones."""
    from sklearn.metrics import adjusted_rand_score  # slow to import

    return float(adjusted_rand_score(a, b))
