"""How spectra vary from epoch to epoch, learned from noisy views of each."""

from dataclasses import dataclass

import numpy as np

from . import constants


@dataclass(frozen=True)
class Variation:
    """Each epoch's most probable departure from its channel's usual spectrum."""

    departures: np.ndarray  # (n_epochs, n_channels, n_basis)
    variance: np.ndarray  # (n_channels, n_curves), of each curve's coefficient
    curves: np.ndarray  # (n_basis, n_curves)


@dataclass(frozen=True)
class Noise:
    """The noise's covariance between channels, which changes with frequency."""

    covariances: np.ndarray  # (n_bands, n_channels, n_channels)
    grams: np.ndarray  # (n_bands, n_basis, n_basis), of the splines within each band

    def along(self, curves: np.ndarray) -> np.ndarray:
        """Return the covariance of each curve's coefficients."""
        shares = ((self.grams @ curves) * curves).sum(1)
        return np.tensordot(shares.T, self.covariances, 1)


def shrink_departures(
    views: np.ndarray, noise: Noise, smoothness: np.ndarray
) -> Variation:
    """Keep of each view what varies more from epoch to epoch than noise would.

    ``views`` has shape (n_epochs, n_channels, n_basis) and mean zero over epochs.
    """
    n_epochs, n_channels, _ = views.shape
    curves = _leading_curves(views, noise, smoothness)
    variances, modes = np.linalg.eigh(noise.along(curves))
    floor = constants.LEAST_MODE_NOISE * variances.mean()
    scales = np.sqrt(np.maximum(variances, floor))[:, None]

    # Each column holds one curve in one spatial mode, in noise of variance 1.
    whitened = (views @ curves).transpose(2, 0, 1) @ (modes / scales)
    columns = whitened.transpose(1, 0, 2).reshape(n_epochs, -1)
    kept, variance = _patterns(columns)
    kept = kept.reshape(n_epochs, -1, n_channels)

    unwhiten = (modes * scales).transpose(0, 2, 1)
    departures = (kept.transpose(1, 0, 2) @ unwhiten).transpose(1, 2, 0) @ curves.T
    variance = variance.reshape(-1, 1, n_channels) @ unwhiten**2
    return Variation(departures, variance[:, 0].T, curves)


def _leading_curves(
    views: np.ndarray, noise: Noise, smoothness: np.ndarray
) -> np.ndarray:
    """Return the smooth, orthonormal curves along which the epochs differ most."""
    n_epochs, n_channels, n_basis = views.shape
    rows = views.reshape(-1, n_basis)
    covariance = rows.T @ rows / (n_channels * max(n_epochs - 1, 1))
    covariance -= noise.covariances[0, 0, 0] * np.eye(n_basis)
    covariance *= np.outer(smoothness, smoothness)
    return np.linalg.eigh(covariance)[1][:, ::-1][:, : constants.EPOCH_CURVES]


def _patterns(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return what a few patterns with a score per epoch explain, and its variance."""
    n = max(len(columns) - 1, 1)
    # Columns without any excess would only add noise to the patterns.
    active = (columns**2).sum(0) / n > 1 + constants.ACTIVE_ERRORS * np.sqrt(2 / n)
    shared, variance = np.zeros_like(columns), np.zeros(columns.shape[1])
    if not active.any():
        return shared, variance
    left, values, right = np.linalg.svd(columns[:, active], full_matrices=False)
    gain = _singular_gain(values**2 / n, active.sum() / n)
    shared[:, active] = (left * values * gain) @ right
    variance[active] = gain @ right**2
    return shared, variance


def _singular_gain(eigenvalues: np.ndarray, ratio: float) -> np.ndarray:
    """Return the factors that minimise the squared error of a low-rank matrix.

    In unit noise they are √((λ - β - 1)² - 4β) / λ above the noise's edge, where β is
    columns over rows (Gavish and Donoho, 2017, IEEE Trans. Inf. Theory 63, 2137).
    """
    above = eigenvalues > (1 + np.sqrt(ratio)) ** 2
    square = np.maximum((eigenvalues - ratio - 1) ** 2 - 4 * ratio, 0)
    return above * np.sqrt(square) / np.maximum(eigenvalues, 1e-300)
