"""The features of a group: each person's, on equal terms and side by side."""

from collections.abc import Sequence

import numpy as np

from .features import principal_coordinates

_COORDINATES = 8  # per person; the fit has no more shared curves
# No channel lies farther out than this many times a person's median one, so that a
# loose electrode cannot take up all of that person's say.
_FARTHEST = 3.0
_N_DONORS = 3


def side_by_side(
    curves: Sequence[np.ndarray], rows: Sequence[np.ndarray], n_channels: int
) -> np.ndarray:
    """Return all people's coordinates: (n_channels, n_people, n_coordinates).

    ``rows`` says which channels each person's curves belong to. A missing channel
    takes the values of that person's channels that are most like it in the others.
    """
    from sklearn.impute import KNNImputer  # slow to import

    table = np.full((n_channels, len(curves), _COORDINATES), np.nan)
    for person, (own, present) in enumerate(zip(curves, rows)):
        table[present, person] = _standardised(own)
    imputer = KNNImputer(n_neighbors=_N_DONORS, weights="distance")
    return imputer.fit_transform(table.reshape(n_channels, -1)).reshape(table.shape)


def weighted(table: np.ndarray, emphasis: np.ndarray) -> np.ndarray:
    """Return one row per channel, in which each person counts ``emphasis`` times."""
    counted = emphasis > 0
    scaled = table[:, counted] * np.sqrt(emphasis[counted])[:, None]
    return scaled.reshape(len(table), -1)


def _standardised(curves: np.ndarray) -> np.ndarray:
    """Centre one person's curves, rein in outliers, and scale to unit variance."""
    lengths = np.linalg.norm(curves - np.median(curves, axis=0), axis=1) + 1e-300
    shrink = np.minimum(_FARTHEST * np.median(lengths) / lengths, 1)[:, None]
    reined = (curves - np.median(curves, axis=0)) * shrink
    coordinates = principal_coordinates(reined)[:, :_COORDINATES]
    coordinates /= np.sqrt(coordinates.var(0).sum()) + 1e-300
    return np.pad(coordinates, ((0, 0), (0, _COORDINATES - coordinates.shape[1])))
