"""What the solvers return."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class OriginalFit:
    """The quantities of the published method, available as ``spectrum.original``.

    The natural logarithm of the power spectral density of each series is
    ``log_scale + scores @ (basis @ theta).T``.

    Attributes
    ----------
    basis : ndarray, shape (n_freqs, n_basis)
        The rich basis B, evaluated at the frequencies of the fit.
    penalty : ndarray, shape (n_basis, n_basis)
        The roughness penalty matrix R.
    theta : ndarray, shape (n_basis, n_components)
        The coefficients Θ of the components on the basis. The columns are orthonormal,
        and the first non-zero element of each is positive.
    scores : ndarray, shape (n_series, n_components)
        The scores A of each series on the components. The columns are orthogonal, and
        in order of decreasing norm.
    log_scale : float
        The natural logarithm of the common scale by which the periodograms were
        divided.
    smoothing : float
        The final value of the smoothing parameter λ.
    df : float
        The effective degrees of freedom of Θ.
    aic : float
        The Akaike information criterion (AIC): twice the negative log-likelihood of the
        scaled periodograms, plus ``2 * df``.
    objective : ndarray, shape (n_iter + 1,)
        The penalised objective at the start and after each iteration.
    aic_path : ndarray, shape (n_tried, 2)
        Each λ that was fitted, and its AIC.
    wss : ndarray, shape (n_tried_clusters,)
        The within-cluster sum of squares of the smoothed log-periodograms, for 1, 2,
        ... clusters. Its elbow gives the automatic numbers of components and clusters.
    """

    basis: np.ndarray = field(repr=False)
    penalty: np.ndarray = field(repr=False)
    theta: np.ndarray = field(repr=False)
    scores: np.ndarray = field(repr=False)
    log_scale: float
    smoothing: float
    df: float
    aic: float
    objective: np.ndarray = field(repr=False)
    aic_path: np.ndarray = field(repr=False)
    wss: np.ndarray = field(repr=False)


@dataclass(frozen=True, eq=False)
class Solution:
    """Log-spectra as mean + scores @ components, plus any remainder."""

    log_psd: np.ndarray  # (n_series, n_freqs)
    log_std: np.ndarray  # (n_series, n_freqs)
    goodness_of_fit: np.ndarray  # (n_series,)
    mean: np.ndarray  # (n_freqs,)
    components: np.ndarray  # (n_components, n_freqs)
    scores: np.ndarray  # (n_series, n_components)
    n_iter: int
    converged: bool
    prior: Any = None  # the adaptive method's SpectralPrior
    original: OriginalFit | None = None  # of the published method
