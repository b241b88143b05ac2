"""Agreement between two sets of labels."""

from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment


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
