"""Learning what the series share: splines, a mean, a few curves and a remainder."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage, special

from ..bases import (
    MAX_BASIS,
    difference_matrix,
    difference_penalty,
    to_unit_interval,
    uniform_splines,
)
from ..whittle import Ordinates, fisher_scoring, log_bias
from . import constants
from .prior import SpectralPrior, working_residual


def spline_basis(ordinates: Ordinates, n_basis: int | None = None) -> np.ndarray:
    """Return cubic B-splines on a warped frequency axis: (n_freqs, n_basis).

    Unless ``n_basis`` is given, knots are added wherever a series has a peak that
    is too narrow for the others.
    """
    warped = np.log(ordinates.held_freqs + constants.KNEE)
    position = to_unit_interval(warped)
    if n_basis is not None:
        return uniform_splines(n_basis, position)
    wanted = round(constants.SPLINES_PER_LOG_UNIT * np.ptp(warped))
    wanted = np.clip(wanted, *constants.USUAL_SPLINES)
    # Allow 0.5 to 2 splines per resolved frequency, depending on the averaging.
    affordable = ordinates.n_independent * min(np.median(ordinates.n_averaged) / 2, 2)
    n_basis = int(min(wanted, max(affordable, constants.MIN_SPLINES)))
    basis = uniform_splines(n_basis, position)
    peaks = _narrow_peaks(ordinates, basis)
    if not peaks.any():
        return basis

    cell = ordinates.oversampling
    near = ndimage.maximum_filter1d(peaks.astype(float), 2 * round(2 * cell) + 1)
    near = ndimage.gaussian_filter1d(near, cell)
    steps = np.diff(position)
    usual = steps * (n_basis - 3)
    at_peaks = (near[1:] + near[:-1]) / cell
    knots_per_bin = np.maximum(usual, np.where(steps > 0, at_peaks, 0))
    position = np.append(0, knots_per_bin.cumsum())
    n_basis = min(round(position[-1]) + 3, MAX_BASIS)
    return uniform_splines(n_basis, to_unit_interval(position))


def _narrow_peaks(ordinates: Ordinates, basis: np.ndarray) -> np.ndarray:
    """Mark the bins where some series is far above its projection on the basis."""
    basis, shape = basis[ordinates.usable], ordinates.n_averaged
    log_power = np.log(ordinates.observed)
    log_power -= log_power.mean(1, keepdims=True)
    gram = basis.T @ basis + 1e-6 * np.eye(basis.shape[1])
    residual = log_power - np.linalg.solve(gram, (log_power @ basis).T).T @ basis.T
    distinct, index = np.unique(shape, return_inverse=True)
    quantile = special.gammainccinv(distinct, constants.FALSE_PEAK_CHANCE)
    chance_ratio = quantile / distinct
    limit = np.log(np.maximum(chance_ratio, constants.MIN_PEAK)) + log_bias(distinct)
    # The projection has noise of its own.
    share = basis.shape[1] / max(ordinates.n_independent, 1)
    limit += 2 * np.sqrt(share * special.polygamma(1, distinct))
    excess = np.zeros(len(ordinates.freqs))
    excess[ordinates.usable] = (residual - limit[index, None]).max(0)
    allowed = round(constants.MAX_PEAK_CELLS * ordinates.oversampling)
    return excess > max(np.sort(excess)[-allowed:][0], 0)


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

    # Near a pilot fit, the likelihood is that of curves observed in white noise.
    pilot = _pilot_fit(ordinates, diagonal)
    residual = working_residual(pilot, ordinates.observed)
    data = (pilot + residual) @ basis
    directions = _directions(data, diagonal, weights, rank)

    # Neighbouring channels have correlated noise. It is estimated from the part of the
    # residuals that the splines cannot fit.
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
    """Fit the geometric mean periodogram, so that common peaks are followed."""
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
    # The leading directions were selected for their variance, which favours noise.
    noise[1:] += total / n_basis
    return np.maximum(np.append(noise, rest), 1e-3 * total / len(weights))


def _smooth_along(
    directions: np.ndarray, data: np.ndarray, noise: np.ndarray, gram: np.ndarray
) -> "SmoothCurves":
    """Smooth the curve along each direction, and learn a prior for the remainder."""
    n_series, n_directions = directions.shape
    curves = directions.T @ data
    remainder = data - directions @ curves
    # The first direction gives a scaled sum; the mean is wanted.
    scale = np.ones(len(noise))
    scale[0] = n_series**-0.5
    curves *= scale[:-1, None]
    n_left = n_series - n_directions
    return smooth_curves(gram, curves, remainder, n_left, noise * scale**2)


def _covariance(curves: "SmoothCurves", n_series: int) -> np.ndarray:
    """Add up the shared curves and the remainder into one series' covariance."""
    shared = curves.means[1:]
    n_left = max(n_series - len(curves.means), 1)
    return (shared.T @ shared + n_left * curves.pooled_prior) / n_series


def _shared_variance(
    curves: "SmoothCurves", directions: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """Return what the errors of the mean and shared curves add to each spectrum."""
    curve_variance = ((basis @ curves.covariances) * basis).sum(-1)
    loadings = np.column_stack([np.ones(len(directions)), directions[:, 1:] ** 2])
    return loadings @ curve_variance


@dataclass(frozen=True)
class SmoothCurves:
    """Each curve's posterior, and the prior of the pooled curves."""

    means: np.ndarray  # (n_curves, n_basis)
    covariances: np.ndarray  # (n_curves, n_basis, n_basis)
    pooled_prior: np.ndarray  # (n_basis, n_basis)


def contrast_basis(gram: np.ndarray) -> np.ndarray:
    """Return the map from (level, slope, second differences) to coefficients."""
    n_basis = len(gram)
    line = np.stack([np.ones(n_basis), np.linspace(-1, 1, n_basis)])
    trend = np.linalg.solve(line @ gram @ line.T, line @ gram)
    return np.linalg.inv(np.vstack([trend, difference_matrix(n_basis, 2)]))


def smooth_curves(
    gram: np.ndarray,
    curves: np.ndarray,
    pooled: np.ndarray,
    n_pooled: int,
    noise: np.ndarray,
) -> "SmoothCurves":
    """Learn a prior for each curve, and one for all the pooled curves together.

    Each row of ``curves`` and ``pooled`` is Bᵀy for a curve y observed in white
    noise. ``noise`` holds its variance for each curve and, last, for the pooled
    ones, which span ``n_pooled`` dimensions. The first curve is the mean.

    Level, slope and second differences are independent in the prior. Their variances
    follow MacKay's update: squared estimate over the degrees of freedom it used.
    """
    contrasts = contrast_basis(gram)
    views = _Views(
        information=contrasts.T @ gram @ contrasts / noise[:, None, None],
        curves=curves @ contrasts / noise[:-1, None],
        pooled=pooled @ contrasts / (noise[-1] * np.sqrt(max(n_pooled, 1))),
    )
    votes = np.append(np.ones(len(curves)), min(n_pooled, constants.POOLED_VOTES))
    roughness = _Roughness(len(gram) - 2, votes)

    variance = _start_variance(noise, len(gram))
    for _ in range(constants.N_UPDATES):
        energy, dof = views.energy_and_dof(variance)
        variance[1:, :2] = energy[1:, :2] / dof[1:, :2]
        variance[:, 2:] = roughness.update(energy[:, 2:], dof[:, 2:])
        variance = variance.clip(*constants.VARIANCE_RANGE)

    means, covariance = views.posterior(variance)
    return SmoothCurves(
        means @ contrasts.T,
        contrasts @ covariance[:-1] @ contrasts.T,
        (contrasts * variance[-1]) @ contrasts.T,
    )


def _start_variance(noise: np.ndarray, n_basis: int) -> np.ndarray:
    """Leave level and slope free, and start roughness in proportion to the noise."""
    variance = np.full((len(noise), n_basis), constants.START_VARIANCE)
    variance[1:] *= noise[1:, None] / noise[1:].max()
    variance[:, :2] = constants.VARIANCE_RANGE[1]
    return variance


@dataclass(frozen=True)
class _Views:
    """What the data say about each curve's contrasts, in units of its noise."""

    information: np.ndarray  # (n_curves + 1, n_basis, n_basis)
    curves: np.ndarray  # (n_curves, n_basis)
    pooled: np.ndarray  # (n_series, n_basis)

    def posterior(self, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return means and covariances under these prior variances."""
        precision = self.information.copy()
        diagonal = np.arange(variance.shape[1])
        precision[:, diagonal, diagonal] += 1 / variance
        covariance = np.linalg.inv(precision)
        means = covariance[:-1] @ self.curves[..., None]
        return means[..., 0], covariance

    def energy_and_dof(self, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each squared estimate, and the degrees of freedom that it used."""
        means, covariance = self.posterior(variance)
        pooled_means = self.pooled @ covariance[-1]
        energy = np.vstack([means**2, (pooled_means**2).sum(0)])
        unexplained = np.diagonal(covariance, axis1=1, axis2=2) / variance
        return energy, np.maximum(1 - unexplained, 1e-9)


class _Roughness:
    """Variances of second differences: curve's scale × shared profile × local factor.

    The profile lets all curves bend where any has a peak, and stay stiff elsewhere.
    """

    def __init__(self, n_differences: int, votes: np.ndarray) -> None:
        position = np.linspace(0, 1, n_differences)
        distance = np.subtract.outer(position, position) / constants.ROUGHNESS_BANDWIDTH
        self.kernel = np.exp(-(distance**2) / 2)
        self.profile = np.ones(n_differences)
        self.votes = votes

    def update(self, energy: np.ndarray, dof: np.ndarray) -> np.ndarray:
        scale = ((energy / self.profile).sum(1) / dof.sum(1))[:, None] + 1e-12
        self.profile = self._local_ratio(
            self.votes @ (energy / scale), self.votes @ dof, constants.PROFILE_PULL
        )
        expected = scale * self.profile
        return expected * self._local_ratio(
            energy / expected, dof, constants.LOCAL_PULL
        )

    def _local_ratio(
        self, energy: np.ndarray, dof: np.ndarray, pull: float
    ) -> np.ndarray:
        return (energy @ self.kernel + pull) / (dof @ self.kernel + pull)
