"""Smoothness priors for curves with known noise, learned by marginal likelihood."""

from dataclasses import dataclass

import numpy as np

from ..bases import difference_matrix
from . import constants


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
) -> SmoothCurves:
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
