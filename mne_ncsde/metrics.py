"""Measures of how good estimated spectra and clusters are."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import subspace_angles
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score, rand_score

from ._model.bases import leading_directions
from ._utils.validation import check_integer

__all__ = ["adjusted_rand_score", "canonical_angle", "mds", "rand_score"]


def canonical_angle(
    estimate: ArrayLike, truth: ArrayLike, n_components: int | None = None
) -> float:
    """Return the largest angle between the leading directions of two sets of curves.

    Parameters
    ----------
    estimate : array-like, shape (n_series, n_freqs)
        Estimated log-spectra.
    truth : array-like, shape (n_curves, n_freqs)
        True log-spectra in the same unit, on which the angle depends.
    n_components : int | None
        The number of singular directions to compare. The default, None, uses the rank
        of ``truth``.

    Returns
    -------
    angle : float
        In degrees, from 0 for the same span to 90.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> round(ncsde.metrics.canonical_angle([[1, 1]], [[1, 0]]))
    45
    """
    a, b = _curves("estimate", estimate), _curves("truth", truth)
    if a.shape[1] != b.shape[1]:
        raise ValueError(
            f"estimate has {a.shape[1]} frequencies and truth {b.shape[1]}. Evaluate "
            "the truth at the estimate's frequencies."
        )
    rank = int(np.linalg.matrix_rank(b)) if n_components is None else n_components
    check_integer("n_components", rank, 1, min(*a.shape, *b.shape))
    spans = (leading_directions(curves, rank)[1].T for curves in (a, b))
    return float(np.degrees(subspace_angles(*spans).max()))


def mds(log_psd: ArrayLike, n_dimensions: int = 2) -> np.ndarray:
    """Place series so that their distances follow those of their log-spectra.

    This is classical multidimensional scaling, which for Euclidean distances equals
    principal component analysis.

    Parameters
    ----------
    log_psd : array-like, shape (n_series, n_freqs)
        Log-spectra by any method.
    n_dimensions : int
        The number of coordinates. The default is 2.

    Returns
    -------
    coordinates : ndarray, shape (n_series, n_dimensions)
        The position of each series.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> ncsde.metrics.mds([[0, 0], [3, 4], [6, 8]], 1).shape
    (3, 1)
    """
    curves = _curves("log_psd", log_psd)
    check_integer("n_dimensions", n_dimensions, 1, min(curves.shape))
    return PCA(n_dimensions, svd_solver="full").fit_transform(curves)


def _curves(name: str, values: ArrayLike) -> np.ndarray:
    curves = np.asarray(values, float)
    if curves.ndim != 2 or not np.isfinite(curves).all():
        raise ValueError(
            f"{name} must be finite, of shape (n_series, n_freqs); got {curves.shape}."
        )
    return curves
