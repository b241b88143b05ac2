"""Least squares for a design's term, at many values of which some may be missing."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from .design import Design, basis, rank, without


@dataclass(frozen=True, eq=False)
class Model:
    """A design, ready to be fitted within or between its units."""

    design: Design
    within: bool

    @classmethod
    def of(cls, design: Design) -> "Model":
        """Fit within units if the term varies there."""
        return cls(design, design.is_within)

    def prepared(self, values: np.ndarray) -> np.ndarray:
        """Take out the units' means, or else give every unit the same weight."""
        if self.within:
            return self.design.centred(values)
        counts = np.bincount(self.design.units)[self.design.units]
        return values / np.sqrt(counts)[:, None]

    @cached_property
    def others(self) -> np.ndarray:
        """An orthonormal basis of the reduced model."""
        return basis(self.prepared(self.design.others))

    @cached_property
    def term(self) -> np.ndarray:
        """The part of the term that the reduced model cannot explain."""
        return without(self.prepared(self.design.term), self.others)

    @property
    def is_estimable(self) -> bool:
        """Whether every coefficient of the term is determined."""
        return rank(self.term, self.design.term) == self.term.shape[1]

    @cached_property
    def full(self) -> np.ndarray:
        """An orthonormal basis of the whole model."""
        return np.hstack([self.others, basis(self.term, self.design.term)])

    @cached_property
    def contrast(self) -> np.ndarray:
        """From prepared values to the coefficients: (n_coefficients, n_rows)."""
        return np.linalg.pinv(self.term)

    @cached_property
    def robust_contrast(self) -> np.ndarray:
        """Likewise for residuals, which are too small where a unit has much leverage.

        This is Bell and McCaffrey's correction. For two samples it gives Welch's t.
        """
        adjusted = self.contrast.copy()
        for unit in range(self.design.n_units):
            own = self.design.units == unit
            leverages, axes = np.linalg.eigh(self.full[own] @ self.full[own].T)
            gains = np.where(leverages < 1 - 1e-8, 1 - leverages, np.inf) ** -0.5
            adjusted[:, own] = adjusted[:, own] @ (axes * gains) @ axes.T
        return adjusted

    @property
    def informative_units(self) -> np.ndarray:
        """Mark the units that bear on the term; within people, one row does not."""
        weights = (self.design.sum_by_unit @ abs(self.term)).sum(1)
        return weights > (1e-9 * weights.max() if self.within else -1)

    @cached_property
    def dof(self) -> int:
        """The degrees of freedom between units."""
        scores = self.design.sum_by_unit @ (self.term[:, :1] * self.full)
        return int(self.informative_units.sum()) - max(rank(scores, self.full), 1)


def by_missing_rows(
    model: Model, values: np.ndarray
) -> Iterator[tuple[Model, np.ndarray, np.ndarray]]:
    """Yield the model of the known rows, those rows, and the columns that have them."""
    known = np.isfinite(values)
    packed = np.ascontiguousarray(np.packbits(known, axis=0).T)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
    for index, column in enumerate(first):
        if len(rows := np.flatnonzero(known[:, column])):
            own = Model(model.design.of_rows(rows), model.within)
            yield own, rows, np.flatnonzero(pattern == index)


def coefficients(model: Model, values: np.ndarray) -> np.ndarray:
    """Turn (n_rows, ...) into (n_coefficients, ...); NaN where too few are known."""
    flat = values.reshape(len(values), -1)
    found = np.full((model.term.shape[1], flat.shape[1]), np.nan)
    for own, rows, columns in by_missing_rows(model, flat):
        if own.is_estimable:
            found[:, columns] = own.contrast @ own.prepared(flat[np.ix_(rows, columns)])
    return found.reshape(-1, *values.shape[1:])


def reduced_residuals(model: Model, values: np.ndarray) -> np.ndarray:
    """Return what the reduced model leaves of (n_rows, n_values); 0 where missing."""
    residuals = np.zeros(values.shape)
    for own, rows, columns in by_missing_rows(model, values):
        cells = np.ix_(rows, columns)
        if own.is_estimable:
            residuals[cells] = without(own.prepared(values[cells]), own.others)
    return residuals


class Inference(NamedTuple):
    """The coefficients of one response, each with its error and test."""

    estimate: np.ndarray
    error: np.ndarray
    robust_error: np.ndarray  # allows for unequal variances
    dof: int
    scatter: float  # of one unit's value, or of its difference within

    @property
    def p_values(self) -> np.ndarray:
        """Two-sided."""
        return 2 * special.stdtr(self.dof, -abs(self.estimate) / (self.error + 1e-300))

    def margin(self, level: float) -> np.ndarray:
        """Return half the width of the confidence intervals."""
        return special.stdtrit(self.dof, (1 + level) / 2) * self.error


def infer(model: Model, values: np.ndarray) -> Inference:
    """Fit one complete response: (n_rows,).

    The errors are those of ordinary least squares, with a mean for each unit if the
    model is fitted within them. Where a unit's rows would still depend on each other,
    they are robust to that.
    """
    design, prepared = model.design, model.prepared(values[:, None])
    residuals = without(prepared, model.full)
    n_means = design.n_units if model.within else 0
    dof = len(values) - model.full.shape[1] - n_means
    scatter = float(np.sqrt((residuals**2).sum() / max(dof, 1)))
    scores = design.sum_by_unit @ (model.robust_contrast.T * residuals)
    robust = np.linalg.norm(scores, axis=0)
    error = scatter * np.linalg.norm(model.contrast, axis=1)
    if _has_spare_rows(model):
        error, dof = robust, model.dof
    scatter *= np.sqrt(2 if model.within else len(values) / design.n_units)
    return Inference(model.contrast @ prepared[:, 0], error, robust, dof, scatter)


def _has_spare_rows(model: Model) -> bool:
    """Tell whether some unit has more rows than the model can set apart within it."""
    if not model.within:
        return model.design.is_repeated
    units = model.design.units
    return any(
        rank(model.full[units == unit], model.full) < count - 1
        for unit, count in enumerate(np.bincount(units))
    )
