"""Learning what the series share: a mean, a few curves, and a smooth remainder."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..bases import difference_penalty
from ..whittle import Ordinates, fisher_scoring, log_bias
from . import constants
from .prior import SpectralPrior, working_residual
from .smoothing import SmoothCurves, smooth_curves


@dataclass(frozen=True)
class DiagonalBasis:
    """Splines, rotated so that their Gram matrix and their penalty are diagonal."""

    rotation: np.ndarray  # (n_basis, n_basis)
    design: np.ndarray  # (n_usable, n_basis)
    size: np.ndarray  # (n_basis,), the Gram matrix's diagonal
    roughness: np.ndarray  # (n_basis,), the penalty's

    @classmethod
    def of(cls, basis: np.ndarray) -> "DiagonalBasis":
        """Rotate splines that are given at the usable frequencies."""
        gram = basis.T @ basis
        size, rotation = linalg.eigh(gram, gram + difference_penalty(len(gram), 2))
        size = size.clip(0, 1)
        return cls(rotation, basis @ rotation, size, 1 - size)

    def smooth(self, curves: np.ndarray, penalty: float) -> np.ndarray:
        """Return each row's penalised least-squares fit."""
        coefficients = curves @ self.design / (self.size + penalty * self.roughness)
        return coefficients @ self.design.T


def learn_prior(
    ordinates: Ordinates, full_basis: np.ndarray, rank: int
) -> tuple[SpectralPrior, np.ndarray]:
    """Return the prior, and the variance that its own errors add to each spectrum."""
    basis, weights = full_basis[ordinates.usable], ordinates.weights
    diagonal = DiagonalBasis.of(basis)

    # Around a pilot fit, the likelihood is that of curves seen in white noise.
    pilot = _pilot_fit(ordinates, diagonal)
    residual = working_residual(pilot, ordinates.observed)
    data = (pilot + residual) @ basis
    directions = _directions(data, diagonal, weights, rank)

    # Neighbours share noise. What no spline can follow shows how much.
    rough = residual - diagonal.smooth(residual, constants.RESIDUAL_PENALTY)
    noise = _combined_noise(rough, weights, directions, basis.shape[1])

    curves = _smooth_along(directions, data, noise, basis.T @ basis)
    covariance = _covariance(curves, len(weights))
    prior = SpectralPrior(full_basis, curves.means[0], covariance, ordinates.usable)
    return prior, _shared_variance(curves, directions, full_basis)


def _pilot_fit(ordinates: Ordinates, basis: DiagonalBasis) -> np.ndarray:
    """Fit each series as the mean log-periodogram plus a stiff curve of its own."""
    power, design = ordinates.observed, basis.design
    noise = 1 / ordinates.weights[:, None]
    log_power = np.log(power) + log_bias(ordinates.n_averaged)[:, None]
    mean = _pilot_mean(log_power.mean(0), basis, float(np.median(noise)))
    precision = basis.roughness * constants.PILOT_PENALTY * noise
    start = (log_power - mean) @ design / (basis.size + precision)
    z, *_ = fisher_scoring(power, mean, design, precision, start, max_iter=1, tol=0)
    return mean + z @ design.T


def _pilot_mean(level: np.ndarray, basis: DiagonalBasis, noise: float) -> np.ndarray:
    """Fit the geometric mean periodogram, so as to follow a peak that all share."""
    precision = basis.roughness[None] * constants.MEAN_PENALTY * noise
    start = level @ basis.design / (basis.size + precision)
    power, offset = np.exp(level)[None], np.zeros_like(level)
    z, *_ = fisher_scoring(
        power, offset, basis.design, precision, start, max_iter=20, tol=0.05
    )
    return basis.design @ z[0]


def _directions(
    data: np.ndarray, basis: DiagonalBasis, weights: np.ndarray, rank: int
) -> np.ndarray:
    """Return combinations of series: their mean, then those that differ most."""
    n_series, n_basis = data.shape
    penalty = constants.DIRECTION_PENALTY / np.median(weights)
    gain = np.sqrt(basis.size) / (basis.size + penalty * basis.roughness)
    differences = (data - data.mean(0)) @ basis.rotation * gain
    rank = max(min(rank, n_series - 2, n_basis), 0)
    leading = np.linalg.svd(differences, full_matrices=False)[0][:, :rank]
    return np.column_stack([np.full(n_series, n_series**-0.5), leading])


def _combined_noise(
    residual: np.ndarray, weights: np.ndarray, directions: np.ndarray, n_basis: int
) -> np.ndarray:
    """Return the noise variance along each direction and, last, along all others.

    Theory gives each series' variance; the residuals give only their correlations.
    """
    norms = np.sqrt((residual**2).sum(1) * weights) + 1e-150
    noise = ((directions.T @ (residual / norms[:, None])) ** 2).sum(1)
    total = (1 / weights).sum()
    rest = (total - noise.sum()) / max(len(weights) - len(noise), 1)
    noise[1:] += total / n_basis  # the directions were chosen where noise looked large
    return np.maximum(np.append(noise, rest), 1e-3 * total / len(weights))


def _smooth_along(
    directions: np.ndarray, data: np.ndarray, noise: np.ndarray, gram: np.ndarray
) -> SmoothCurves:
    """Smooth the curve along each direction, and learn a prior for what they leave."""
    n_series, n_directions = directions.shape
    curves = directions.T @ data
    remainder = data - directions @ curves
    # The first direction gives a scaled sum; the mean is wanted.
    scale = np.ones(len(noise))
    scale[0] = n_series**-0.5
    curves *= scale[:-1, None]
    n_left = n_series - n_directions
    return smooth_curves(gram, curves, remainder, n_left, noise * scale**2)


def _covariance(curves: SmoothCurves, n_series: int) -> np.ndarray:
    """Add up the shared curves and the remainder into one series' covariance."""
    shared = curves.means[1:]
    n_left = max(n_series - len(curves.means), 1)
    return (shared.T @ shared + n_left * curves.pooled_prior) / n_series


def _shared_variance(
    curves: SmoothCurves, directions: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """Return what the errors of the mean and shared curves add to each spectrum."""
    curve_variance = ((basis @ curves.covariances) * basis).sum(-1)
    loadings = np.column_stack([np.ones(len(directions)), directions[:, 1:] ** 2])
    return loadings @ curve_variance
