"""Least squares for a design's term, for many channels that may lack different rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from .design import Design, basis, rank, without

# The robust standard error replaces the ordinary one where it is this many times
# larger. In 144 comparisons of patients and controls, the ratio was at most 1.23. If 10
# participants vary twice as much as 30 others, it is 1.4, and the ordinary 95% interval
# has a coverage of 85%.
_UNEQUAL_ERRORS = 1.25
# A design is unbalanced if one row has this many times the mean weight in a contrast.
# For 7 against 12 participants the ratio is 1.7, and the ordinary interval has a
# coverage of 90% if the 7 vary twice as much.
_UNBALANCED = 1.25
_BATCH_VALUES = 2**21  # 16 MB


@dataclass(frozen=True, eq=False)
class Model:
    """A merged design, fitted to each of several sets of known rows.

    Within units, each unit's mean drops out. Between them, units are weighted equally,
    and any part of the term that varies within them is a covariate (Mundlak 1978). So
    the two slopes never mix. If the term has contrasts of both kinds, both parts of the
    data are kept, and each column of the model lies in one of them. Arrays have the
    sets as their first axis.
    """

    design: Design
    known: np.ndarray  # (n_sets, n_rows, 1), 1.0 or 0.0
    gains: np.ndarray | float = 1.0  # likewise: roots of weights, equal within a unit

    @classmethod
    def of(cls, design: Design, values: np.ndarray | None = None) -> "Model":
        """Fit all rows, or each channel's known ones in (n_rows, n_channels, n)."""
        if values is None or np.isfinite(values[..., 0]).all():
            return cls(design, np.ones((1, len(design.units), 1)))
        return cls(design, np.isfinite(values[..., 0]).T[..., None].astype(float))

    def prepared(self, values: np.ndarray) -> np.ndarray:
        """Centre or weight values of shape (..., n_rows, n_values); 0 where unknown."""
        design = self.design
        values = np.nan_to_num(values) * self.known
        if design.within:
            return self._within(values)
        if design.directions is not None:
            return self._within(values) + self._between(values)
        return values * self.gains / self._root_counts

    def _within(self, values: np.ndarray) -> np.ndarray:
        centred = values - self.design.unit_means(values, self.known)
        return centred * self.known * self.gains

    def _between(self, values: np.ndarray) -> np.ndarray:
        means = self.design.unit_means(values, self.known)
        return means * self.known * self.gains / self._root_counts

    @cached_property
    def _root_counts(self) -> np.ndarray:
        counts = self.design.to_rows(self.design.unit_sums(self.known))
        return np.sqrt(np.maximum(counts, 1))

    @cached_property
    def _columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The term, the nuisance regressors, and the latter before preparation."""
        design = self.design
        term, others = design.term, design.others
        if design.directions is not None:
            within, between = (term @ axes for axes in design.directions)
            rest = np.hstack([others, between])
            parts = self._between(others), self._within(rest)
            tested = np.concatenate([self._within(within), self._between(between)], 2)
            tested = tested @ np.linalg.inv(np.hstack(design.directions))
            return tested, np.concatenate(parts, 2), np.hstack([others, rest])
        if design.within or not design.is_repeated:
            return self.prepared(term), self.prepared(others), others
        allowed = np.concatenate(
            [self.prepared(others), self._within(term) / self._root_counts], 2
        )
        return self._between(term), allowed, np.hstack([others, term])

    @cached_property
    def others(self) -> np.ndarray:
        """An orthonormal basis of the reduced model."""
        return basis(*self._columns[1:])

    @cached_property
    def term(self) -> np.ndarray:
        """The part of the term that the reduced model cannot explain."""
        return without(self._columns[0], self.others)

    @cached_property
    def term_basis(self) -> np.ndarray:
        """An orthonormal basis of that part."""
        return basis(self.term, self.design.term)

    @cached_property
    def full(self) -> np.ndarray:
        """An orthonormal basis of the whole model."""
        return np.concatenate([self.others, self.term_basis], 2)

    @cached_property
    def is_estimable(self) -> np.ndarray:
        """Whether every coefficient of the term is determined: (n_sets,)."""
        return self.term_basis.any(1).sum(1) == self.design.term.shape[1]

    @cached_property
    def weights(self) -> np.ndarray:
        """From prepared values to coefficients: (n_sets, n_rows, n_coefficients)."""
        if self.design.directions is None:
            return np.linalg.pinv(self.term).swapaxes(1, 2)
        # An effect within units also shifts their means, and is subtracted from those.
        return self.term @ np.linalg.pinv(
            self.prepared(self.design.term).swapaxes(1, 2) @ self.term
        )

    def robust(self, weights: np.ndarray) -> np.ndarray:
        """Return weights that enlarge the residuals of rows with high leverage.

        Such residuals are too small. This is Bell and McCaffrey's correction, which
        gives Welch's t for two samples.
        """
        design, full = self.design, self.full
        if not design.is_repeated:
            return weights * _gain((full**2).sum(2, keepdims=True))
        shares, axes = np.linalg.eigh(self._unit_products(full, full))
        extra = (_gain(shares) - 1) / np.maximum(shares, 1e-12)
        along = axes.swapaxes(2, 3) @ self._unit_products(full, weights)
        changes = (axes @ (extra[..., None] * along))[:, design.units]
        return weights + np.einsum("srp,srpk->srk", full, changes)

    def dof(self, robust: np.ndarray) -> np.ndarray:
        """Return Satterthwaite's degrees of freedom for each of the robust weights."""
        by_unit = self.design.unit_sums(robust**2)
        fitted = self._unit_products(self.full, robust)
        shared = np.einsum("supk,supk->suk", fitted, fitted)
        gram = np.einsum("supk,suqk->spqk", fitted, fitted)
        squares = (by_unit**2 - 2 * by_unit * shared).sum(1) + (gram**2).sum((1, 2))
        return (by_unit - shared).sum(1) ** 2 / np.maximum(squares, 1e-300)

    def _unit_products(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return ``a.T @ b`` over each unit's rows: (n_sets, n_units, n_a, n_b)."""
        products = (a[..., None] * b[..., None, :]).reshape(*a.shape[:2], -1)
        sums = self.design.unit_sums(products)
        return sums.reshape(*sums.shape[:2], a.shape[2], b.shape[2])

    @property
    def informative_units(self) -> np.ndarray:
        """Mark the units that inform the term. Within units, a single row does not."""
        sizes = self.design.unit_sums(abs(self.term[0])).sum(1)
        threshold = 1e-9 * sizes.max() if self.design.within else -1
        return sizes > threshold

    @property
    def n_spare_units(self) -> int:
        """The informative units beyond those that the model uses up."""
        scores = self.design.unit_sums(self.term[0, :, :1] * self.full[0])
        return int(self.informative_units.sum()) - max(rank(scores, self.full[0]), 1)


def _gain(leverages: np.ndarray) -> np.ndarray:
    return np.where(leverages < 1 - 1e-8, 1 - leverages, np.inf) ** -0.5


def coefficients(
    design: Design, values: np.ndarray, sample_weight: np.ndarray | None = None
) -> np.ndarray:
    """Turn (n_rows, n_channels, ...) into (n_coefficients, n_channels, ...).

    The result is NaN where too few rows are known. ``sample_weight`` weighs the units.
    """
    design, values = design.merged, design.merge(values)
    flat = values.reshape(*values.shape[:2], -1)
    fitted = np.empty((flat.shape[1], design.term.shape[1], flat.shape[2]))
    for channels in _batches(flat):
        model = Model.of(design, flat[:, channels])
        if sample_weight is not None:
            model = replace(model, gains=np.sqrt(sample_weight)[design.units, None])
        prepared = model.prepared(flat[:, channels].swapaxes(0, 1))
        estimates = model.weights.swapaxes(1, 2) @ prepared
        fitted[channels] = np.where(
            model.is_estimable[:, None, None], estimates, np.nan
        )
    return fitted.swapaxes(0, 1).reshape(-1, *values.shape[1:])


def _batches(values: np.ndarray) -> list[slice]:
    """Split the channels of (n_rows, n_channels, n), so that temporaries stay small."""
    size = max(_BATCH_VALUES // values[:, 0].size, 1)
    return [slice(first, first + size) for first in range(0, values.shape[1], size)]


def reduced_residuals(design: Design, values: np.ndarray) -> np.ndarray:
    """Return the reduced model's residuals of (n_rows, n_channels, n), or NaN."""
    residuals = np.empty(values.shape)
    for channels in _batches(values):
        model = Model.of(design, values[:, channels])
        left = without(model.prepared(values[:, channels].swapaxes(0, 1)), model.others)
        usable = (model.known > 0) & model.is_estimable[:, None, None]
        residuals[:, channels] = np.where(usable, left, np.nan).swapaxes(0, 1)
    return residuals


class Inference(NamedTuple):
    """Contrasts of the coefficients of one response, each with its error and test."""

    estimate: np.ndarray
    error: np.ndarray
    robust_error: np.ndarray  # allows for unequal variances
    dof: np.ndarray
    residual_sd: float
    # The standard deviation of one unit's own value of the contrast, doubled for each
    # factor between units.
    unit_sd: np.ndarray
    n_units: np.ndarray  # those that inform each contrast

    @property
    def p_values(self) -> np.ndarray:
        """The two-sided p-values."""
        return 2 * special.stdtr(self.dof, -abs(self.estimate) / (self.error + 1e-300))

    def margin(self, level: float) -> np.ndarray:
        """Return half the width of the confidence intervals."""
        return special.stdtrit(self.dof, (1 + level) / 2) * self.error


def infer(
    design: Design, values: np.ndarray, contrasts: np.ndarray | None = None
) -> Inference | None:
    """Fit one value per row of a design. Return None if too many values are NaN.

    If each unit gives one independent value, the standard errors are those of ordinary
    least squares, unless the variances are clearly unequal or, in an unbalanced design,
    the robust interval is wider. Otherwise each contrast gets a robust standard error
    from its variance between units, as in a paired or Welch's t-test, with
    Satterthwaite's degrees of freedom. Means over runs get the larger of the two
    errors.
    """
    if not np.isfinite(values).any():
        return None
    has_runs = len(design.merged.units) < len(design.units)
    design, values = design.known_rows(values)
    model = Model.of(design)
    if not model.is_estimable[0] or model.n_spare_units < 1:
        return None
    weights = model.weights if contrasts is None else model.weights @ contrasts.T
    prepared = model.prepared(values[:, None])[0]
    residuals = without(prepared, model.full[0])
    robust = model.robust(weights)
    n_rows = len(values)
    if design.within:
        n_rows -= design.n_units
    n_free = max(n_rows - rank(model.full[0]), 1)
    residual_sd = float(np.sqrt((residuals**2).sum() / n_free))
    robust_error = np.linalg.norm(design.unit_sums(robust[0] * residuals), axis=0)
    sizes = np.sqrt(design.unit_sums(weights[0] ** 2))
    error = residual_sd * np.linalg.norm(sizes, axis=0)
    robust_dof = model.dof(robust)[0]
    rows_per_value = 2 if design.within else 1
    are_dependent = np.bincount(design.units).max() > rows_per_value
    limit = 1 if has_runs else _UNEQUAL_ERRORS
    # A third group has no weight in a contrast of two, and does not unbalance it.
    is_informed = sizes > 1e-6 * sizes.max(0)
    mean_weights = (sizes**2).sum(0) / is_informed.sum(0)
    is_unbalanced = (sizes**2).max(0) > _UNBALANCED * mean_weights
    quantiles = special.stdtrit(robust_dof, 0.975) / special.stdtrit(n_free, 0.975)
    is_wider = robust_error * quantiles > error
    is_robust = (
        are_dependent | (robust_error > limit * error) | (is_unbalanced & is_wider)
    )
    error = np.where(is_robust, robust_error, error)
    n_units = np.full(len(error), model.informative_units.sum())
    if design.directions is not None:
        n_units = is_informed.sum(0)
    return Inference(
        estimate=prepared[:, 0] @ weights[0],
        error=error,
        robust_error=robust_error,
        dof=np.where(is_robust, robust_dof, n_free),
        residual_sd=residual_sd,
        unit_sd=error * sizes.sum(0) / np.linalg.norm(sizes, axis=0),
        n_units=n_units,
    )
