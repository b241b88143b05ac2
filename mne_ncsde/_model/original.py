"""The published method: its objective, its Newton steps, and the choice of λ and K."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._utils.validation import check_integer, check_number, check_option, is_auto
from . import bases
from .bases import identify, truncate
from .solution import OriginalFit, Solution
from .ward import elbow, ward_tree, within_sums
from .whittle import (
    Ordinates,
    halve_steps,
    power_ratio,
    relative_deviance,
    whittle_loss,
)

_MAX_BASIS_VALUES = 100_000_000  # 800 MB
_SMOOTHING_RANGE = (1e-8, 1e10)
_AIC_GRID = np.logspace(-3, 3, 13)  # times the λ that the update reaches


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
        # A step within the span of Θ does not change the roughness.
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
        return np.linalg.solve(
            _with_ridge(hessian + self.smoothing * self.penalty), right
        )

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
    return -np.linalg.solve(_with_ridge(hessians), gradients[..., None])[..., 0]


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
    return np.linalg.solve(_with_ridge(basis.T @ basis), (values @ basis).T).T


def _with_ridge(matrices: np.ndarray) -> np.ndarray:
    """Add a tiny ridge, because a spline may have no data or a score may be zero."""
    size = np.einsum("...ii->...", matrices)[..., None, None]
    return matrices + (1e-13 * size + 1e-100) * np.eye(matrices.shape[-1])


@dataclass(frozen=True)
class OriginalSolver:
    """The published method with its options."""

    n_components: int | str = "auto"
    basis: str = "bspline"
    n_basis: int | str = "auto"
    penalty: str = "auto"
    penalty_order: int = 2
    smoothing: float | str | Sequence[float] = "auto"
    max_iter: int = 500
    tol: float = 1e-4

    def __post_init__(self) -> None:
        check_option("basis", self.basis, bases.BASES)
        check_option("penalty", self.penalty, ("auto", *bases.PENALTIES))
        if not is_auto(self.n_basis):
            check_integer("n_basis", self.n_basis, bases.MIN_BASIS, bases.MAX_BASIS)
        check_integer("penalty_order", self.penalty_order, 1)
        if not self._penalises_differences and self.penalty_order != 2:
            raise ValueError(
                "The derivative penalty has penalty_order=2. For another order, pass "
                "penalty='difference'."
            )
        if isinstance(self.smoothing, str):
            check_option("smoothing", self.smoothing, ("auto", "aic"))
        else:
            values = np.ravel(self.smoothing).tolist()
            if not values:  # an empty sequence fails the check below
                values = [self.smoothing]
            for value in values:
                check_number("smoothing", value, 0, 1e15)
        check_integer("max_iter", self.max_iter, 1)
        check_number("tol", self.tol, 0, 1)

    def fit(self, ordinates: Ordinates) -> Solution:
        """Estimate all the spectra together."""
        log_scale = ordinates.log_scale()
        power = ordinates.rescaled(log_scale).observed
        full_basis = self.rich_basis(ordinates)
        basis = full_basis[ordinates.usable]
        penalty = self._penalty_matrix(basis.shape[1])

        projected = project(np.log(power), basis)
        # With this factor, the distances between coefficients equal those between
        # curves.
        root = np.asarray(np.linalg.qr(basis, mode="r"))
        wss = within_sums(ward_tree(projected @ root.T))
        most = min(projected.shape)
        rank = min(elbow(wss), most)
        if not is_auto(self.n_components):
            note = f" for {len(power)} series on {basis.shape[1]} functions, or 'auto'"
            rank = check_integer("n_components", self.n_components, 1, most, note=note)
        start = LowRankModel(
            power, ordinates.weights, basis, penalty, 0.0, *truncate(projected, rank)
        )

        path, best = [], None
        for run in self._runs(start):
            path.append((run.model.smoothing, run.aic))
            if best is None or run.aic < best.aic:
                best = run
        assert best is not None
        model = best.model
        original = OriginalFit(
            basis=full_basis,
            penalty=penalty,
            theta=model.theta,
            scores=model.scores,
            log_scale=log_scale,
            smoothing=model.smoothing,
            df=best.df,
            aic=best.aic,
            objective=best.objective,
            aic_path=np.array(path),
            wss=wss,
        )
        components = (full_basis @ model.theta).T
        log_psd = log_scale + model.scores @ components
        return Solution(
            log_psd=log_psd,
            goodness_of_fit=relative_deviance(log_psd, ordinates),
            log_std=np.sqrt(_log_variance(model, full_basis, ordinates.usable)),
            mean=np.full(len(full_basis), log_scale),
            components=components,
            scores=model.scores,
            n_iter=len(best.objective) - 1,
            converged=best.converged,
            original=original,
        )

    def score(self, solution: Solution, ordinates: Ordinates) -> np.ndarray:
        """Score new series, on the same frequencies, on a fit's components."""
        power = ordinates.rescaled(solution.mean[0]).observed
        return fit_separately(power, solution.components[:, ordinates.usable].T)

    def rich_basis(self, ordinates: Ordinates) -> np.ndarray:
        """Return B: (n_freqs, n_basis)."""
        n_usable = int(ordinates.usable.sum())
        if is_auto(self.n_basis):
            usual = 20 if n_usable * np.median(ordinates.weights) < 500 else 40
            n_basis = max(min(usual, ordinates.n_independent // 2), bases.MIN_BASIS)
        else:
            note = f" for {n_usable} frequencies"
            n_basis = check_integer(
                "n_basis", self.n_basis, bases.MIN_BASIS, n_usable, note=note
            )
        if n_basis * len(ordinates.freqs) > _MAX_BASIS_VALUES:
            raise ValueError(
                f"{n_basis} basis functions at {len(ordinates.freqs)} frequencies "
                f"exceed the limit of {_MAX_BASIS_VALUES:,} values. Lower n_basis or "
                "segment_duration, or narrow the band."
            )
        position = bases.to_unit_interval(ordinates.held_freqs)
        return bases.evaluate_basis(self.basis, n_basis, position)

    @property
    def _penalises_differences(self) -> bool:
        # Only splines have coefficients that follow the curve.
        if is_auto(self.penalty):
            return self.basis == "bspline"
        return self.penalty == "difference"

    def _penalty_matrix(self, n_basis: int) -> np.ndarray:
        if not self._penalises_differences:
            return bases.derivative_penalty(self.basis, n_basis)
        order = check_integer("penalty_order", self.penalty_order, 1, n_basis - 1)
        return bases.difference_penalty(n_basis, order)

    def _runs(self, start: LowRankModel) -> Iterator["_Run"]:
        """Fit once for each λ to be compared."""
        if isinstance(self.smoothing, str):
            updated = self._iterate(start, None)
            if self.smoothing == "auto":
                yield updated
                return
            start = updated.model
            grid = updated.model.smoothing * _AIC_GRID
        else:
            grid = np.ravel(self.smoothing)
        for smoothing in grid:
            yield self._iterate(start, float(smoothing))

    def _iterate(self, start: LowRankModel, smoothing: float | None) -> "_Run":
        """Iterate until convergence. If no λ is given, update it as well."""
        model = replace(start, smoothing=smoothing or 0.0)
        if smoothing is None:
            model.smoothing = self._next_smoothing(model, model.theta.size)
        trace = [model.objective]
        converged = False
        while not converged and len(trace) <= self.max_iter:
            before = model.theta @ model.scores.T
            df = model.sweep()
            change = model.theta @ model.scores.T - before
            trace.append(model.objective)
            squares = (model.basis.T @ model.basis @ change * change).sum()
            converged = bool(np.sqrt(squares / model.power.size) < self.tol)
            if smoothing is None and not converged:
                model.smoothing = self._next_smoothing(model, df)
        df = model.degrees_of_freedom()
        return _Run(model, np.array(trace), converged, df, model.deviance + 2 * df)

    def _next_smoothing(self, model: LowRankModel, df: float) -> float:
        free = max(df - (self.penalty_order - 1), 0.1)
        roughness = max(model.roughness(model.theta), 1e-300)
        return float(np.clip(free / roughness, *_SMOOTHING_RANGE))


class _Run(NamedTuple):
    model: LowRankModel
    objective: np.ndarray
    converged: bool
    df: float
    aic: float


def _log_variance(
    model: LowRankModel, full_basis: np.ndarray, usable: np.ndarray
) -> np.ndarray:
    """Propagate the errors of A and each θ_k to U, assuming independent series."""
    curves = full_basis @ model.theta
    inverse = np.linalg.pinv(curves[usable].T @ curves[usable])
    leverage = np.sum(curves @ inverse * curves, 1)
    variance = np.outer(1 / model.weights, leverage)
    gram = model.basis.T @ model.basis
    for scores in model.scores.T:
        precision = (model.weights @ scores**2) * gram + model.smoothing * model.penalty
        covariance = np.linalg.pinv(precision, hermitian=True)
        spread = np.sum(full_basis @ covariance * full_basis, 1)
        variance += np.outer(scores**2, spread)
    return variance
