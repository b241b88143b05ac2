"""The published method: options, starting values, and the choice of λ and K."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._validation import check_integer, check_number, check_option, is_auto
from .. import bases
from ..components import truncate
from ..solution import OriginalFit, Solution
from ..ward import elbow, ward_tree, within_sums
from ..whittle import Ordinates, relative_deviance
from .newton import LowRankModel, fit_separately, project

_MAX_BASIS_VALUES = 100_000_000  # 800 MB
_SMOOTHING_RANGE = (1e-8, 1e10)
_AIC_GRID = np.logspace(-3, 3, 13)  # times the λ that the update reaches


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
            for value in list(np.ravel(self.smoothing)) or [self.smoothing]:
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
        # With this factor, coefficients are as far apart as their curves.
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
            best = run if best is None or run.aic < best.aic else best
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
            start, grid = updated.model, updated.model.smoothing * _AIC_GRID
        else:
            grid = np.ravel(self.smoothing)
        for smoothing in grid:
            yield self._iterate(start, float(smoothing))

    def _iterate(self, start: LowRankModel, smoothing: float | None) -> "_Run":
        """Sweep until the fit stands still; without a λ, update it as well."""
        model = replace(start, smoothing=smoothing or 0.0)
        if smoothing is None:
            model.smoothing = self._next_smoothing(model, model.theta.size)
        trace, converged = [model.objective], False
        while not converged and len(trace) <= self.max_iter:
            before = model.theta @ model.scores.T
            df = model.sweep()
            change = model.theta @ model.scores.T - before
            trace.append(model.objective)
            size = np.sqrt(
                (model.basis.T @ model.basis @ change * change).sum() / model.power.size
            )
            converged = bool(size < self.tol)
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
    """Add up what errors in A and each θ_k do to U, for independent series."""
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
