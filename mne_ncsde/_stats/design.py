"""A linear model with one term to be tested, and who gave each of its rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from .._utils.missing import known_mean

# A term is judged within people if this share of its variance lies within them. Age
# over a few sessions stays under it; a condition that half of them missed lies above.
_WITHIN_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Design:
    """Rows of one unit, which is a person or a trial, may depend on each other."""

    term: np.ndarray  # (n_rows, n_coefficients), the columns that are tested
    others: np.ndarray  # (n_rows, n_others), those that are allowed for
    units: np.ndarray  # (n_rows,), numbered from 0

    @classmethod
    def two_samples(cls, n_a: int, n_b: int) -> "Design":
        """Return the design whose coefficient is the first sample less the second."""
        is_first = np.repeat([[1.0], [0.0]], [n_a, n_b], axis=0)
        return cls(is_first, np.ones_like(is_first), np.arange(n_a + n_b))

    @classmethod
    def one_sample(cls, n_rows: int) -> "Design":
        """Return the design whose coefficient is the mean."""
        return cls(np.ones((n_rows, 1)), np.empty((n_rows, 0)), np.arange(n_rows))

    @property
    def n_units(self) -> int:
        """The number of people or trials."""
        return int(self.units.max()) + 1

    @property
    def is_repeated(self) -> bool:
        """Whether some unit has several rows."""
        return self.n_units < len(self.units)

    @cached_property
    def is_within(self) -> bool:
        """Whether the term varies within units, whose own means then drop out."""
        total = without(self.term, self.others)
        within = without(self.centred(self.term), self.centred(self.others))
        if rank(within, self.term) < self.term.shape[1]:
            return False
        return bool((within**2).sum() > _WITHIN_SHARE * (total**2).sum())

    @cached_property
    def sum_by_unit(self) -> sparse.csr_array:
        """The matrix that adds up each unit's rows."""
        rows = np.arange(len(self.units))
        return sparse.csr_array((np.ones(len(rows), np.float32), (self.units, rows)))

    def centred(self, values: np.ndarray) -> np.ndarray:
        """Take each unit's mean out of its rows."""
        means = self.sum_by_unit @ values / np.bincount(self.units)[:, None]
        centred = values - means[self.units]
        return np.where(abs(centred) > 1e-12 * abs(values), centred, 0)  # or rounding

    def of_rows(self, rows: np.ndarray) -> "Design":
        """Keep some rows, and number their units anew."""
        units = np.unique(self.units[rows], return_inverse=True)[1]
        return replace(
            self, term=self.term[rows], others=self.others[rows], units=units
        )

    def merge_repeats(self, values: np.ndarray) -> tuple["Design", np.ndarray]:
        """Average those rows of a unit that the model cannot tell apart: its runs."""
        if not self.is_repeated:
            return self, values
        keys = np.column_stack([self.units, self.term, self.others])
        _, first, cell = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        merged = [known_mean(values[cell.ravel() == k]) for k in range(len(first))]
        return self.of_rows(first), np.array(merged)


def basis(columns: np.ndarray, scale: np.ndarray | None = None) -> np.ndarray:
    """Return orthonormal columns with the same span.

    What is tiny beside the columns of ``scale`` counts as rounding.
    """
    sizes = np.linalg.norm(columns if scale is None else scale, axis=0)
    if not columns.size:
        return np.empty((len(columns), 0))
    left, values, _ = linalg.svd(columns / (sizes + 1e-300), full_matrices=False)
    return left[:, values > 1e-8]


def rank(columns: np.ndarray, scale: np.ndarray | None = None) -> int:
    """Return the number of independent columns; see ``basis``."""
    return basis(columns, scale).shape[1]


def without(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the residuals of a least-squares fit."""
    span = basis(columns)
    return values - span @ (span.T @ values)
