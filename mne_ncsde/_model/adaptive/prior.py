"""Fitting each series under the distribution of log-spectra that all share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..leakage import sharpen
from ..whittle import Ordinates, fisher_scoring, log_bias, power_ratio
from . import constants
from .smoothing import contrast_basis


@dataclass(frozen=True)
class Posterior:
    """Each series' most probable log-spectrum."""

    blurred: np.ndarray  # (n_series, n_freqs), as the periodogram sees it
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

    @cached_property
    def _roots(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Factor the covariance, as it is and with each extra roughness."""
        gram = self.basis[self.usable].T @ self.basis[self.usable]
        contrasts = contrast_basis(gram)
        return [
            _orthogonal_root(self.covariance + extra * contrasts @ contrasts.T, gram)
            for extra in (0, *constants.EXTRA_ROUGHNESS)
        ]

    def fit(self, ordinates: Ordinates, max_iter: int, tol: float) -> Posterior:
        """Maximise each series' Whittle likelihood times this prior."""
        fits = _SeriesFits(self, ordinates, max_iter, tol)
        everyone = np.arange(len(ordinates.power))
        fits.refit(everyone, self._roots[0], fits.log_periodograms())

        # A series unlike the rest may take extra roughness.
        data = fits.working_data()
        choices = self._choose_roughness(data, fits.noise)
        for choice in np.unique(choices[choices > 0]):
            fits.refit(everyone[choices == choice], self._roots[choice], data)

        blurred = np.minimum(fits.coefficients @ self.basis.T, _ceiling(ordinates))
        log_psd = sharpen(blurred, ordinates.lag_window)
        return Posterior(blurred, log_psd, fits.variance, fits.n_iter, fits.converged)

    def _choose_roughness(self, data: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Return the root with the best marginal likelihood, less its price."""
        evidence = np.array(
            [log_evidence(data @ root, size, noise) for root, size in self._roots]
        )
        evidence[1:] -= constants.ROUGHNESS_PRICE
        return evidence.argmax(0)


class _SeriesFits:
    """The spline coefficients of all series, while they are being fitted."""

    def __init__(
        self, prior: SpectralPrior, ordinates: Ordinates, max_iter: int, tol: float
    ) -> None:
        self.prior, self.max_iter, self.tol = prior, max_iter, tol
        self.basis = prior.basis[prior.usable]
        self.offset = self.basis @ prior.mean
        self.power = ordinates.observed
        self.bias = log_bias(ordinates.n_averaged)[:, None]
        self.noise = constants.NOISE_INFLATION / ordinates.weights[:, None]
        self.coefficients = np.empty((len(self.power), len(prior.mean)))
        self.variance = np.empty(ordinates.power.shape)
        self.n_iter, self.converged = 0, True

    def log_periodograms(self) -> np.ndarray:
        """Return Bᵀy for a first view y of the departures from the mean."""
        return (np.log(self.power) + self.bias - self.offset) @ self.basis

    def working_data(self) -> np.ndarray:
        """Return Bᵀy for the view y that the present fits give."""
        log_psd = self.coefficients @ self.basis.T
        residual = working_residual(log_psd, self.power)
        return (log_psd - self.offset + residual) @ self.basis

    def refit(
        self, rows: np.ndarray, factor: tuple[np.ndarray, np.ndarray], data: np.ndarray
    ) -> None:
        """Fit some series under one covariance, starting from their smoothed data."""
        root, size = factor
        noise, design = self.noise[rows], self.basis @ root
        start = data[rows] @ root / (size + noise)
        z, n_iter, converged = fisher_scoring(
            self.power[rows], self.offset, design, noise, start, self.max_iter, self.tol
        )
        self.coefficients[rows] = self.prior.mean + z @ root.T
        shrunk = noise / (size + noise)
        self.variance[rows] = shrunk @ ((self.prior.basis @ root) ** 2).T
        self.n_iter = max(self.n_iter, n_iter)
        self.converged = self.converged and converged


def working_residual(log_psd: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Return I·exp(-U) - 1, which turns logarithmic where it would overshoot."""
    residual = power_ratio(log_psd, power) - 1
    limit = constants.LINEAR_RESIDUAL
    large = residual > limit
    residual[large] = limit + np.log1p(residual[large] - limit)
    return residual


def _ceiling(ordinates: Ordinates) -> np.ndarray:
    """Return a bound, from the highest ordinates nearby, for splines that overshoot.

    They do so at a pure tone, since the likelihood hardly minds too high a fit.
    """
    width = 2 * round(constants.CEILING_CELLS * ordinates.oversampling) + 1
    highest = ndimage.maximum_filter1d(ordinates.power, width)
    margin = constants.CEILING_MARGIN / np.sqrt(ordinates.n_averaged)[:, None]
    ceiling = np.log(np.maximum(highest, np.finfo(float).tiny)) + margin
    return np.where(ordinates.usable, ceiling, np.inf)


def _orthogonal_root(
    covariance: np.ndarray, gram: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return C with CCᵀ = covariance and CᵀGC diagonal, and that diagonal."""
    jitter = 1e-12 * np.trace(covariance) * np.eye(len(gram))
    root = np.linalg.cholesky(covariance + jitter)
    size, rotation = np.linalg.eigh(root.T @ gram @ root)
    return root @ rotation, np.maximum(size, 0)


def log_evidence(data: np.ndarray, size: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return each row's log marginal likelihood, over that of noise alone."""
    return (data**2 / (noise * (size + noise)) - np.log1p(size / noise)).sum(1) / 2
