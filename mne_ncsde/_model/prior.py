"""Fitting each series under the distribution of log-spectra that all share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from .leakage import sharpen
from .smoothing import contrast_basis
from .whittle import Ordinates, fisher_scoring, log_bias, power_ratio

# The prior was learned from the same noise that it now weighs.
_NOISE_INFLATION = 1.2
# A series unlike the rest may take extra roughness (a variance of second
# differences), if that raises its log marginal likelihood by the price.
_EXTRA_ROUGHNESS, _PRICE = (1e-3, 3e-2, 1.0), 10.0
_LINEAR_RESIDUAL = 4.0
_CEILING_CELLS = 12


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
            for extra in (0, *_EXTRA_ROUGHNESS)
        ]

    def fit(self, ordinates: Ordinates, max_iter: int, tol: float) -> Posterior:
        """Maximise each series' Whittle likelihood times this prior."""
        basis, power = self.basis[self.usable], ordinates.observed
        offset, roots = basis @ self.mean, self._roots
        noise = _NOISE_INFLATION / ordinates.weights[:, None]
        coefficients = np.empty((len(power), len(self.mean)))
        variance = np.empty(ordinates.power.shape)

        def refit(rows: np.ndarray, choice: int, data: np.ndarray) -> tuple[int, bool]:
            root, size = roots[choice]
            start = data[rows] @ root / (size + noise[rows])
            z, n_iter, converged = fisher_scoring(
                power[rows], offset, basis @ root, noise[rows], start, max_iter, tol
            )
            coefficients[rows] = self.mean + z @ root.T
            shrunk = noise[rows] / (size + noise[rows])
            variance[rows] = shrunk @ ((self.basis @ root) ** 2).T
            return n_iter, converged

        log_power = np.log(power) + log_bias(ordinates.n_averaged)[:, None]
        n_iter, converged = refit(
            np.arange(len(power)), 0, (log_power - offset) @ basis
        )

        log_psd = coefficients @ basis.T
        data = (log_psd - offset + working_residual(log_psd, power)) @ basis
        evidence = np.array([_log_evidence(data @ r, s, noise) for r, s in roots])
        evidence[1:] -= _PRICE
        choices = evidence.argmax(0)
        for choice in np.unique(choices[choices > 0]):
            steps, done = refit(np.flatnonzero(choices == choice), choice, data)
            n_iter, converged = max(n_iter, steps), converged and done
        blurred = np.minimum(coefficients @ self.basis.T, _ceiling(ordinates))
        log_psd = sharpen(blurred, ordinates.lag_window)
        return Posterior(blurred, log_psd, variance, n_iter, converged)


def working_residual(log_psd: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Return I·exp(-U) - 1, which turns logarithmic where it would overshoot."""
    residual = power_ratio(log_psd, power) - 1
    large = residual > _LINEAR_RESIDUAL
    residual[large] = _LINEAR_RESIDUAL + np.log1p(residual[large] - _LINEAR_RESIDUAL)
    return residual


def _ceiling(ordinates: Ordinates) -> np.ndarray:
    """Return a bound, from the highest ordinates nearby, for splines that overshoot.

    They do so at a pure tone, since the likelihood hardly minds too high a fit.
    """
    width = 2 * round(_CEILING_CELLS * ordinates.oversampling) + 1
    highest = ndimage.maximum_filter1d(ordinates.power, width)
    margin = 1.5 / np.sqrt(ordinates.n_averaged)[:, None]  # in standard errors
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


def _log_evidence(data: np.ndarray, size: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return (data**2 / (noise * (size + noise)) - np.log1p(size / noise)).sum(1) / 2
