"""Which sensors lie beside which."""

import numpy as np

_SPACING_RANK = 3  # a sensor's spacing is the distance to its third nearest
_NEIGHBOURING = 1.35  # times that spacing: on a square grid, just short of a diagonal


def adjacency(directions: np.ndarray) -> np.ndarray:
    """Mark the pairs of neighbours, given unit vectors. NaN has none."""
    angles = np.arccos((directions @ directions.T).clip(-1, 1))
    angles[np.isnan(angles)] = np.inf
    np.fill_diagonal(angles, np.inf)
    n_others = max(np.isfinite(directions[:, 0]).sum() - 1, 1)
    spacing = np.sort(angles)[:, min(_SPACING_RANK, n_others) - 1]
    reach = _NEIGHBOURING * (spacing[:, None] + spacing) / 2
    return np.isfinite(angles) & (angles <= reach)
