"""Smoothness priors for curves with known noise, learned by marginal likelihood."""

from dataclasses import dataclass

import numpy as np

from .basis import difference_matrix

_N_UPDATES = 6  # 20 would lower the error by under 1%
_BANDWIDTH = 0.04  # of the knots: how fast roughness may change along frequency
_PROFILE_PULL, _LOCAL_PULL = 1.0, 2.0  # degrees of freedom that vote for "even"
_POOLED_VOTES = 2  # the pooled curves are many, but each says little
_VARIANCE_RANGE = (1e-9, 1e3)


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
    n_curves, n_basis = curves.shape
    contrasts = contrast_basis(gram)
    information = contrasts.T @ gram @ contrasts / noise[:, None, None]
    curves = curves @ contrasts / noise[:-1, None]
    pooled = pooled @ contrasts / (noise[-1] * np.sqrt(max(n_pooled, 1)))
    votes = np.append(np.ones(n_curves), min(n_pooled, _POOLED_VOTES))
    roughness = _Roughness(n_basis - 2, votes)
    diagonal = np.arange(n_basis)

    def posterior(variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        precision = information.copy()
        precision[:, diagonal, diagonal] += 1 / variance
        covariance = np.linalg.inv(precision)
        return (covariance[:-1] @ curves[..., None])[..., 0], covariance

    variance = np.full((n_curves + 1, n_basis), 1e-2)
    variance[1:] *= noise[1:, None] / noise[1:].max()
    variance[:, :2] = _VARIANCE_RANGE[1]
    for _ in range(_N_UPDATES):
        means, covariance = posterior(variance)
        energy = np.vstack([means**2, ((pooled @ covariance[-1]) ** 2).sum(0)])
        dof = np.maximum(1 - covariance[:, diagonal, diagonal] / variance, 1e-9)
        variance[1:, :2] = energy[1:, :2] / dof[1:, :2]
        variance[:, 2:] = roughness.update(energy[:, 2:], dof[:, 2:])
        variance = variance.clip(*_VARIANCE_RANGE)
    means, covariance = posterior(variance)
    return SmoothCurves(
        means @ contrasts.T,
        contrasts @ covariance[:-1] @ contrasts.T,
        (contrasts * variance[-1]) @ contrasts.T,
    )


class _Roughness:
    """Variances of second differences: curve's scale × shared profile × local factor.

    The profile lets all curves bend where any has a peak, and stay stiff elsewhere.
    """

    def __init__(self, n_differences: int, votes: np.ndarray) -> None:
        position = np.linspace(0, 1, n_differences)
        distance = np.subtract.outer(position, position) / _BANDWIDTH
        self.kernel = np.exp(-(distance**2) / 2)
        self.profile = np.ones(n_differences)
        self.votes = votes

    def update(self, energy: np.ndarray, dof: np.ndarray) -> np.ndarray:
        scale = ((energy / self.profile).sum(1) / dof.sum(1))[:, None] + 1e-12
        self.profile = self._local_ratio(
            self.votes @ (energy / scale), self.votes @ dof, _PROFILE_PULL
        )
        expected = scale * self.profile
        return expected * self._local_ratio(energy / expected, dof, _LOCAL_PULL)

    def _local_ratio(
        self, energy: np.ndarray, dof: np.ndarray, pull: float
    ) -> np.ndarray:
        return (energy @ self.kernel + pull) / (dof @ self.kernel + pull)
