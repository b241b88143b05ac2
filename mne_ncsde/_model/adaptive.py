"""The default method: learn what the series share, then fit each under that prior."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from .._validation import check_integer, check_number, is_auto
from .basis import MAX_BASIS, MIN_BASIS, difference_penalty
from .components import principal_components
from .fit import Fit
from .knots import spline_basis
from .prior import SpectralPrior, working_residual
from .smoothing import smooth_curves
from .whittle import Ordinates, fisher_scoring, log_bias, relative_deviance

_WORKING_RANK = 8  # spare curves shrink away, so this only has to be enough
# Fixed penalties, per unit of noise, of the preliminary fits.
_MEAN_PENALTY, _DIRECTION_PENALTY, _PILOT_PENALTY = 1.0, 10.0, 300.0
_PILOT_STEPS = 2


@dataclass(frozen=True)
class AdaptiveSolver:
    """The default method with its options."""

    n_components: int | str = "auto"
    n_basis: int | str = "auto"
    max_iter: int = 200
    tol: float = 1e-4

    def __post_init__(self) -> None:
        if not is_auto(self.n_basis):
            check_integer("n_basis", self.n_basis, MIN_BASIS, MAX_BASIS)
        check_integer("max_iter", self.max_iter, 1)
        check_number("tol", self.tol, 0, 1)

    def fit(self, ordinates: Ordinates) -> Fit:
        """Estimate all the spectra together."""
        n_series, usable = len(ordinates.power), ordinates.usable
        log_scale = ordinates.log_scale()
        ordinates = ordinates.rescaled(log_scale)
        basis = spline_basis(
            ordinates, None if is_auto(self.n_basis) else int(self.n_basis)
        )
        rank = _WORKING_RANK
        if not is_auto(self.n_components):
            most = min(max(n_series - 1, 1), basis.shape[1], usable.sum())
            note = f" for {n_series} series on {basis.shape[1]} splines, or 'auto'"
            rank = check_integer("n_components", self.n_components, 1, most, note=note)

        prior, shared_variance = _learn_prior(ordinates, basis, rank)
        posterior = prior.fit(ordinates, self.max_iter, self.tol)
        log_psd = posterior.log_psd + log_scale
        mean = log_psd.mean(0)
        scores, components = principal_components(log_psd - mean, usable, rank)
        if is_auto(self.n_components):
            # Keep those whose scores vary by more than their error.
            error = posterior.variance[:, usable].sum(1).mean() / len(components)
            rank = max(int((scores.var(0) > error).sum()), 1)
        # Where leakage was taken out, the same error weighs on less power.
        leaked = np.exp(np.maximum(posterior.blurred - posterior.log_psd, 0))
        return Fit(
            log_psd,
            leaked * np.sqrt(posterior.variance + shared_variance),
            relative_deviance(posterior.blurred, ordinates),
            mean,
            components[:rank],
            scores[:, :rank],
            posterior.n_iter,
            posterior.converged,
            replace(prior, mean=prior.mean + log_scale),  # B-splines add up to one
        )

    def score(self, fit: Fit, ordinates: Ordinates) -> np.ndarray:
        """Score new series, on the same frequencies, under a fit's prior."""
        assert fit.prior is not None
        centred = fit.prior.fit(ordinates, self.max_iter, self.tol).log_psd - fit.mean
        return centred[:, ordinates.usable] @ fit.components[:, ordinates.usable].T


def _learn_prior(
    ordinates: Ordinates, full_basis: np.ndarray, rank: int
) -> tuple[SpectralPrior, np.ndarray]:
    """Return the prior, and the variance that its own errors add to each spectrum."""
    basis, weights = full_basis[ordinates.usable], ordinates.weights
    n_series, n_basis = len(weights), basis.shape[1]
    gram = basis.T @ basis
    # This rotation makes the Gram matrix and the penalty diagonal together.
    size, rotation = linalg.eigh(gram, gram + difference_penalty(n_basis, 2))
    size = size.clip(0, 1)
    design, roughness = basis @ rotation, np.maximum(1 - size, 0)

    # Around a pilot fit, the likelihood is that of curves seen in white noise.
    log_psd = _pilot_fit(ordinates, design, roughness)
    residual = working_residual(log_psd, ordinates.observed)
    data = (log_psd + residual) @ basis

    # Combinations of series: their mean, then those along which they differ most.
    damping = size + roughness * _DIRECTION_PENALTY / np.median(weights)
    differences = (data - data.mean(0)) @ rotation * np.sqrt(size) / damping
    rank = max(min(rank, n_series - 2, n_basis), 0)
    directions = np.linalg.svd(differences, full_matrices=False)[0][:, :rank]
    directions = np.column_stack([np.full(n_series, n_series**-0.5), directions])
    curves = directions.T @ data
    pooled, n_pooled = data - directions @ curves, n_series - 1 - rank

    # Neighbours share noise. What no spline can follow shows how much.
    smooth = residual @ design / (size + 1e-2 * roughness) @ design.T
    noise = _combined_noise(residual - smooth, weights, directions, n_basis)
    curves[0] /= np.sqrt(n_series)
    noise[0] /= n_series

    fitted = smooth_curves(gram, curves, pooled, n_pooled, noise)
    shared = fitted.means[1:]
    covariance = (shared.T @ shared + max(n_pooled, 1) * fitted.pooled_prior) / n_series
    curve_variance = ((full_basis @ fitted.covariances) * full_basis).sum(-1)
    loadings = np.column_stack([np.ones(n_series), directions[:, 1:] ** 2])
    prior = SpectralPrior(full_basis, fitted.means[0], covariance, ordinates.usable)
    return prior, loadings @ curve_variance


def _pilot_fit(
    ordinates: Ordinates, design: np.ndarray, roughness: np.ndarray
) -> np.ndarray:
    """Fit each series as the mean log-periodogram plus a stiff curve of its own."""
    power, noise = ordinates.observed, 1 / ordinates.weights[:, None]
    size = (design**2).sum(0)
    log_power = np.log(power) + log_bias(ordinates.n_averaged)[:, None]
    mean_precision = roughness * _MEAN_PENALTY * np.median(noise)
    # Fitted to the geometric mean, so that it follows a peak that all series have.
    level = log_power.mean(0)
    start = (level @ design / (size + mean_precision))[None]
    z = fisher_scoring(
        np.exp(level)[None], 0 * level, design, mean_precision[None], start, 20, 0.05
    )[0]
    mean = design @ z[0]
    precision = roughness * _PILOT_PENALTY * noise
    start = (log_power - mean) @ design / (size + precision)
    z = fisher_scoring(power, mean, design, precision, start, _PILOT_STEPS, 0)[0]
    return mean + z @ design.T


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
