"""Fitting each series under the distribution of log-spectra that all share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..whittle import Ordinates, fisher_scoring, log_bias, power_ratio, sharpen
from . import constants
from .evidence import follow_evidence


@dataclass(frozen=True)
class Posterior:
    """Each series' most probable log-spectrum."""

    blurred: np.ndarray  # (n_series, n_freqs), with the taper's spectral leakage
    log_psd: np.ndarray  # (n_series, n_freqs)
    variance: np.ndarray  # (n_series, n_freqs), of the log-spectrum
    n_iter: int
    converged: bool


@dataclass(frozen=True)
class SpectralPrior:
    """A Gaussian distribution of log-spectra, through their spline coefficients."""

    basis: np.ndarray  # (n_freqs, n_basis)
    mean: np.ndarray  # (n_basis,)
    covariance: np.ndarray  # (n_basis, n_basis)
    usable: np.ndarray  # (n_freqs,), as in the periodograms to be fitted

    def fit(self, ordinates: Ordinates, max_iter: int, tol: float) -> Posterior:
        """Maximise each series' Whittle likelihood times this prior."""
        basis = self.basis[self.usable]
        root, size = self._root
        power = ordinates.observed
        offset = basis @ self.mean
        design = basis @ root
        noise = constants.NOISE_INFLATION / ordinates.weights[:, None]
        log_power = np.log(power) + log_bias(ordinates.n_averaged)[:, None]
        start = (log_power - offset) @ design / (size + noise)
        z, n_iter, converged = fisher_scoring(
            power, offset, design, noise, start, max_iter, tol
        )
        smooth = (self.mean + z @ root.T) @ self.basis.T
        variance = noise / (size + noise) @ ((self.basis @ root) ** 2).T

        blurred, local_variance = follow_evidence(smooth, ordinates)
        log_psd = sharpen(blurred, ordinates.lag_window)
        variance = np.maximum(variance, local_variance)
        return Posterior(blurred, log_psd, variance, n_iter, converged)

    @cached_property
    def _root(self) -> tuple[np.ndarray, np.ndarray]:
        gram = self.basis[self.usable].T @ self.basis[self.usable]
        return _orthogonal_root(self.covariance, gram)


def working_residual(log_psd: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Return I·exp(-U) - 1, which turns logarithmic where it would overshoot."""
    residual = power_ratio(log_psd, power) - 1
    limit = constants.LINEAR_RESIDUAL
    large = residual > limit
    residual[large] = limit + np.log1p(residual[large] - limit)
    return residual


def _orthogonal_root(
    covariance: np.ndarray, gram: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return C with CCᵀ = covariance and CᵀGC diagonal, and that diagonal."""
    jitter = 1e-12 * np.trace(covariance) * np.eye(len(gram))
    root = np.linalg.cholesky(covariance + jitter)
    size, rotation = np.linalg.eigh(root.T @ gram @ root)
    return root @ rotation, np.maximum(size, 0)


def log_evidence(data: np.ndarray, size: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return each row's log marginal likelihood, relative to that of noise alone."""
    return (data**2 / (noise * (size + noise)) - np.log1p(size / noise)).sum(1) / 2
