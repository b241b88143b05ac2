"""A linear model with one term to be tested, and the unit of each of its rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from .._utils.missing import known_mean

# A contrast is tested within participants if this share of its variance lies within
# them. Age over a few sessions stays below this share, and a condition that half of the
# participants missed lies above it.
MIN_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Design:
    """A design whose rows may be dependent within a unit: a participant or a trial."""

    term: np.ndarray  # (n_rows, n_coefficients), the columns that are tested
    others: np.ndarray  # (n_rows, n_others), the nuisance regressors
    units: np.ndarray  # (n_rows,), numbered from 0
    within: bool  # whether the term is tested within units, or between them
    # If some contrasts lie within units and others between them: the directions of the
    # coefficients that are estimated in each way, as columns.
    directions: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of(cls, term: np.ndarray, others: np.ndarray, units: np.ndarray) -> "Design":
        """Build a design, and decide if each contrast is within or between units."""
        shares, axes = cls(term, others, units, False).merged.within_shares
        is_within = shares > MIN_SHARE
        if is_within.all() or not is_within.any():
            return cls(term, others, units, bool(is_within.any()))
        return cls(
            term, others, units, False, (axes[:, is_within], axes[:, ~is_within])
        )

    @classmethod
    def two_samples(cls, units_a: np.ndarray, units_b: np.ndarray) -> "Design":
        """Return the design whose coefficient is the first sample minus the second."""
        is_first = np.repeat([[1.0], [0.0]], [len(units_a), len(units_b)], axis=0)
        return cls.of(is_first, np.ones_like(is_first), np.r_[units_a, units_b])

    @property
    def n_units(self) -> int:
        """The number of participants or trials."""
        return int(self.units.max()) + 1

    @cached_property
    def is_repeated(self) -> bool:
        """Whether some unit has several rows."""
        return self.n_units < len(self.units)

    @cached_property
    def within_shares(self) -> tuple[np.ndarray, np.ndarray]:
        """The shares of the term's variance that lie within units, and their axes."""
        n_columns = self.term.shape[1]
        if not self.is_repeated:
            return np.zeros(n_columns), np.eye(n_columns)
        term, others = (x - self.unit_means(x) for x in (self.term, self.others))
        within = without(term, basis(others, self.others))
        total = without(self.term, basis(self.others))
        shares, axes = linalg.eigh(within.T @ within, total.T @ total)
        return np.where(shares > 1e-12, shares, 0), axes * np.sqrt(len(total))

    def is_within(self, weights: np.ndarray) -> bool:
        """Tell whether a weighted sum of the coefficients is estimated within units."""
        if self.directions is None:
            return self.within
        within, between = (np.linalg.norm(weights @ axes) for axes in self.directions)
        # Missing sessions tilt the axes a little.
        return bool(between < MIN_SHARE * within)

    def of_rows(self, rows: np.ndarray) -> "Design":
        """Keep some rows, and number their units anew."""
        units = np.unique(self.units[rows], return_inverse=True)[1]
        return replace(
            self, term=self.term[rows], others=self.others[rows], units=units
        )

    def of_contrast(self, weights: np.ndarray) -> "Design":
        """Return the same model, with a weighted sum of coefficients as its term.

        A contrast that lies partly within units and partly between them cannot be
        tested alone. The design is then returned unchanged.
        """
        if self.directions is not None and not self.is_within(weights):
            return self
        rest = self.term @ np.linalg.svd(weights[None])[2][1:].T
        term = self.term @ weights[:, None] / (weights @ weights)
        others = np.hstack([self.others, rest])
        return Design(term, others, self.units, self.is_within(weights))

    @cached_property
    def merged(self) -> "Design":
        """The design with one row for a unit's runs, in the order of the units.

        Resampling follows this order, so that p-values do not depend on the order of
        the given rows.
        """
        return self.of_rows(np.unique(self.merged_rows, return_index=True)[1])

    def merge(self, values: np.ndarray) -> np.ndarray:
        """Average those rows of a unit that the model cannot tell apart: its runs."""
        if not self.is_repeated:
            is_sorted = (np.diff(self.units) > 0).all()
            return values if is_sorted else values[self.units.argsort()]
        rows = self.merged_rows
        return np.array([known_mean(values[rows == row]) for row in np.unique(rows)])

    def known_rows(self, values: np.ndarray) -> tuple["Design", np.ndarray]:
        """Return the merged design and values, without the rows that are all NaN."""
        rows = np.flatnonzero(np.isfinite(values).reshape(len(values), -1).any(1))
        design = self.of_rows(rows)
        known = values if len(rows) == len(values) else values[rows]
        return design.merged, design.merge(known)

    @cached_property
    def merged_rows(self) -> np.ndarray:
        """The row of the merged design in which each row ends up."""
        if not self.is_repeated:
            return self.units
        keys = np.column_stack([self.units, self.term, self.others])
        return np.unique(keys, axis=0, return_inverse=True)[1].ravel()

    # The rest is for a merged design, and takes arrays of (..., n_rows, n_columns).

    def unit_sums(self, values: np.ndarray) -> np.ndarray:
        """Add up each unit's rows."""
        return np.add.reduceat(values, self._starts, -2) if self.is_repeated else values

    def to_rows(self, values: np.ndarray) -> np.ndarray:
        """Repeat each unit's values for its rows."""
        return values[..., self.units, :] if self.is_repeated else values

    def unit_means(
        self, values: np.ndarray, known: np.ndarray | float = 1.0
    ) -> np.ndarray:
        """Replace each row by the mean of its unit's known rows."""
        counts = self.unit_sums(known * np.ones_like(values[..., :1]))
        return self.to_rows(self.unit_sums(values * known) / np.maximum(counts, 1))

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.units, prepend=-1))


def basis(columns: np.ndarray, scale: np.ndarray | None = None) -> np.ndarray:
    """Return orthonormal columns with the same span, and zeros for redundant ones.

    A direction that is tiny relative to the columns of ``scale`` counts as rounding
    error.
    """
    if not columns.size:
        return columns
    sizes = np.linalg.norm(columns if scale is None else scale, axis=-2, keepdims=True)
    left, values, _ = np.linalg.svd(columns / (sizes + 1e-300), full_matrices=False)
    return left * (values > 1e-8)[..., None, :]


def rank(columns: np.ndarray, scale: np.ndarray | None = None) -> int:
    """Return the number of independent columns; see ``basis``."""
    return int(basis(columns, scale).any(0).sum())


def without(values: np.ndarray, orthonormal: np.ndarray) -> np.ndarray:
    """Return the residuals of a least-squares fit to orthonormal columns."""
    return values - orthonormal @ (orthonormal.swapaxes(-1, -2) @ values)
