"""The default method: learn what the series share, then fit each under that prior."""

from dataclasses import dataclass, replace

import numpy as np

from ..._utils.validation import check_integer, check_number, is_auto
from ..bases import MAX_BASIS, MIN_BASIS, principal_components
from ..solution import Solution
from ..whittle import Ordinates, relative_deviance
from . import constants
from .learning import learn_prior, spline_basis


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

    def fit(self, ordinates: Ordinates) -> Solution:
        """Estimate all the spectra together."""
        n_series, usable = len(ordinates.power), ordinates.usable
        log_scale = ordinates.log_scale()
        ordinates = ordinates.rescaled(log_scale)
        n_basis = None if is_auto(self.n_basis) else int(self.n_basis)
        basis = spline_basis(ordinates, n_basis)
        rank = constants.WORKING_RANK
        if not is_auto(self.n_components):
            most = min(max(n_series - 1, 1), basis.shape[1], usable.sum())
            note = f" for {n_series} series on {basis.shape[1]} splines, or 'auto'"
            rank = check_integer("n_components", self.n_components, 1, most, note=note)

        prior, shared_variance = learn_prior(ordinates, basis, rank)
        posterior = prior.fit(ordinates, self.max_iter, self.tol)
        log_psd = posterior.log_psd + log_scale
        mean = log_psd.mean(0)
        scores, components = principal_components(log_psd - mean, usable, rank)
        if is_auto(self.n_components):
            # Keep the components whose scores vary by more than their error.
            error = posterior.variance[:, usable].sum(1).mean() / len(components)
            rank = max(int((scores.var(0) > error).sum()), 1)
        # Where leakage was removed, the same error is larger relative to the power.
        leaked = np.exp(np.maximum(posterior.blurred - posterior.log_psd, 0))
        return Solution(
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

    def score(self, solution: Solution, ordinates: Ordinates) -> np.ndarray:
        """Score new series, on the same frequencies, under a fit's prior."""
        assert solution.prior is not None
        posterior = solution.prior.fit(ordinates, self.max_iter, self.tol)
        centred = posterior.log_psd - solution.mean
        usable = ordinates.usable
        return centred[:, usable] @ solution.components[:, usable].T
