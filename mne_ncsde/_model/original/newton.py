"""The published objective, and its alternating blockwise Newton steps."""

from dataclasses import dataclass

import numpy as np

from ..components import identify
from ..whittle import halve_steps, power_ratio, whittle_loss


@dataclass
class LowRankModel:
    """U = B Θ Aᵀ with orthonormal Θ, minimising 2ℓ + λ tr(ΘᵀRΘ) in place."""

    power: np.ndarray  # (n_series, n_freqs)
    weights: np.ndarray  # (n_series,)
    basis: np.ndarray  # B, (n_freqs, n_basis)
    penalty: np.ndarray  # R, (n_basis, n_basis)
    smoothing: float  # λ
    theta: np.ndarray  # (n_basis, n_components)
    scores: np.ndarray  # A, (n_series, n_components)

    def __post_init__(self) -> None:
        self.theta, self.scores = identify(self.theta, self.scores)
        self.losses, self.ratio = self._evaluate(self.theta, self.scores)

    @property
    def deviance(self) -> float:
        """Twice the negative log-likelihood."""
        return float(2 * self.weights @ self.losses)

    @property
    def objective(self) -> float:
        """The penalised deviance."""
        return self.deviance + self.smoothing * self.roughness(self.theta)

    def roughness(self, theta: np.ndarray) -> float:
        """Return tr(ΘᵀRΘ) for an orthonormal basis of Θ's columns.

        Shrinking Θ while A grows would otherwise evade the penalty.
        """
        orthonormal = np.linalg.qr(theta)[0]
        return float((self.penalty @ orthonormal * orthonormal).sum())

    def score_derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each series' gradient and Hessian of its loss in its scores."""
        return series_derivatives(self.basis @ self.theta, self.ratio)

    def theta_derivatives(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return half the objective's gradient in θ_k, and the likelihood's Hessian."""
        loading = self.weights * self.scores[:, k]
        gradient = (loading.sum() - loading @ self.ratio) @ self.basis
        # Within the span of Θ a move changes no roughness.
        bend = self.penalty @ self.theta[:, k]
        orthonormal = np.linalg.qr(self.theta)[0]
        gradient += self.smoothing * (bend - orthonormal @ (orthonormal.T @ bend))
        curvature = (loading * self.scores[:, k]) @ self.ratio
        return gradient, (self.basis.T * curvature) @ self.basis

    def sweep(self) -> float:
        """Update all scores, then each θ_k; return the degrees of freedom."""
        self.update_scores()
        df = sum(self._update_theta(k) for k in range(self.theta.shape[1]))
        self.theta, self.scores = identify(self.theta, self.scores)
        return df

    def degrees_of_freedom(self) -> float:
        """Return Σ_k tr((H_k + λR)⁻¹ H_k)."""
        hessians = (self.theta_derivatives(k)[1] for k in range(self.theta.shape[1]))
        return float(sum(np.trace(self._solve(h, h)) for h in hessians))

    def update_scores(self) -> None:
        """Take one Newton step in the scores of every series."""
        step = newton_steps(*self.score_derivatives())
        sizes, self.losses, self.ratio = halve_steps(
            lambda sizes: self._evaluate(
                self.theta, self.scores + sizes[:, None] * step
            ),
            self.losses,
            np.ones(len(step)),
        )
        self.scores = self.scores + sizes[:, None] * step

    def _update_theta(self, k: int) -> float:
        gradient, hessian = self.theta_derivatives(k)
        solved = self._solve(hessian, np.column_stack([gradient, hessian]))
        step = np.zeros_like(self.theta)
        step[:, k] = -solved[:, 0]

        def trial(size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            theta = self.theta + size * step
            self.losses, ratio = self._evaluate(theta, self.scores)
            penalty = self.smoothing * self.roughness(theta)
            return np.array([self.deviance + penalty]), ratio

        size, _, self.ratio = halve_steps(trial, np.array([self.objective]), np.ones(1))
        self.theta = self.theta + size * step
        return float(np.trace(solved[:, 1:]))

    def _solve(self, hessian: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.linalg.solve(_regular(hessian + self.smoothing * self.penalty), right)

    def _evaluate(
        self, theta: np.ndarray, scores: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        log_psd = scores @ (self.basis @ theta).T
        ratio = power_ratio(log_psd, self.power)
        return whittle_loss(log_psd, ratio), ratio


def series_derivatives(
    curves: np.ndarray, ratio: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each series' gradient and Hessian in its coefficients on the curves."""
    n_curves = curves.shape[1]
    gradients = curves.sum(0) - ratio @ curves
    hessians = np.stack([ratio @ (curves * curves[:, [k]]) for k in range(n_curves)], 1)
    return gradients, hessians


def newton_steps(gradients: np.ndarray, hessians: np.ndarray) -> np.ndarray:
    """Return every series' Newton step."""
    return -np.linalg.solve(_regular(hessians), gradients[..., None])[..., 0]


def fit_separately(
    power: np.ndarray, curves: np.ndarray, max_iter: int = 100, tol: float = 1e-10
) -> np.ndarray:
    """Maximise each series' own likelihood over combinations of the curves."""

    def evaluate(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_psd = coefficients @ curves.T
        ratio = power_ratio(log_psd, power)
        return whittle_loss(log_psd, ratio), ratio

    def advance(start: np.ndarray, loss: np.ndarray, ratio: np.ndarray) -> tuple:
        step = newton_steps(*series_derivatives(curves, ratio))
        sizes, loss, ratio = halve_steps(
            lambda sizes: evaluate(start + sizes[:, None] * step),
            loss,
            np.ones(len(step)),
        )
        return start + sizes[:, None] * step, loss, ratio

    coefficients = project(np.log(power), curves)
    loss, ratio = evaluate(coefficients)
    for _ in range(max_iter):
        before = loss
        coefficients, loss, ratio = advance(coefficients, loss, ratio)
        if (before - loss).max() < tol * power.shape[1]:
            break
    return coefficients


def project(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return each row's least-squares coefficients on the basis."""
    return np.linalg.solve(_regular(basis.T @ basis), (values @ basis).T).T


def _regular(matrices: np.ndarray) -> np.ndarray:
    """Add a vanishing ridge: a spline may have no data, or a score be zero."""
    size = np.einsum("...ii->...", matrices)[..., None, None]
    return matrices + (1e-13 * size + 1e-100) * np.eye(matrices.shape[-1])
