"""The tested term in the user's words: its levels, and what is compared."""

import re
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

INTERCEPT = "Intercept"


class Pair(NamedTuple):
    """Two levels of a factor, of which the second is subtracted from the first."""

    factor: str
    first: str
    second: str
    places: tuple[int, int]  # of the two among the factor's levels

    @property
    def levels(self) -> tuple[str, str]:
        """The first level and the second."""
        return self.first, self.second

    def __str__(self) -> str:
        return f"{self.factor}: {self.first} minus {self.second}"


class Comparison(NamedTuple):
    """A weighted sum of the coefficients, with a pair for each factor if it is one."""

    name: str
    weights: np.ndarray  # (n_coefficients,)
    pairs: tuple[Pair, ...] = ()


@dataclass(frozen=True, eq=False)
class Term:
    """What is tested, for tables, sentences and figures."""

    name: str
    coefficients: list[str]
    factors: list[str]
    levels: list[list[str]]  # of each factor, in order
    codes: np.ndarray  # (n_rows, n_factors): the place of each row's levels
    variable: str = ""  # what a slope is per unit of, as the formula has it
    column: str = ""  # of the metadata, from which that variable is computed
    numbers: np.ndarray | None = None  # (n_rows,): the column's values
    slope: np.ndarray | None = None  # (n_rows,): the variable's; None for a spline

    @classmethod
    def two_sides(cls, n_a: int, n_b: int) -> "Term":
        """Return the term of ``Design.two_samples``."""
        codes = np.repeat([[0], [1]], [n_a, n_b], axis=0)
        return cls("side", ["a minus b"], ["side"], [["a", "b"]], codes)

    def cells(self, without: int | None = None) -> dict[str, np.ndarray]:
        """Mark the rows of each combination of levels, perhaps ignoring one factor."""
        kept = [place for place in range(len(self.factors)) if place != without]
        if not kept:
            return {}
        codes = self.codes[:, kept]
        cells = {}
        for cell in np.unique(codes, axis=0):
            names = [self.levels[place][code] for place, code in zip(kept, cell)]
            cells[", ".join(names)] = (codes == cell).all(1)
        return cells

    def pairs(self, columns: np.ndarray) -> list[Comparison]:
        """Return each later level minus each earlier one, given the design's columns.

        An interaction gets the differences of such differences.
        """
        if not self.factors or (self.variable and self.slope is None):
            return []
        comparisons = []
        each = (combinations(range(len(levels)), 2) for levels in self.levels)
        for places in product(*each):
            signs = map(np.prod, product([-1, 1], repeat=len(places)))
            rows = [self._coding(columns, cell) for cell in product(*places)]
            weights = np.array(list(signs)) @ rows
            pairs = tuple(
                Pair(factor, levels[later], levels[earlier], (later, earlier))
                for factor, levels, (earlier, later) in zip(
                    self.factors, self.levels, places
                )
            )
            if np.isfinite(weights).all():
                comparisons.append(self._comparison(weights, pairs))
        return comparisons

    def meanings(self, columns: np.ndarray) -> list[Comparison]:
        """Return what each coefficient stands for, whatever the factors' coding."""
        names = [re.sub(r"\[T\.", "[", name) for name in self.coefficients]
        if self.slope is not None and not self.factors:
            names = [f"Slope per unit of {self.variable}"]
        meanings = list(map(Comparison, names, np.eye(len(names))))
        for pair in self.pairs(columns):
            involved = np.flatnonzero(abs(pair.weights) > 1e-9)
            if len(involved) == 1:
                is_upright = pair.weights[involved[0]] > 0
                meanings[involved[0]] = pair if is_upright else self.turned(pair, 0)
        return meanings

    def turned(self, comparison: Comparison, place: int) -> Comparison:
        """Swap the levels of one of a comparison's pairs."""
        pairs = list(comparison.pairs)
        factor, first, second, places = pairs[place]
        pairs[place] = Pair(factor, second, first, places[::-1])
        return self._comparison(-comparison.weights, tuple(pairs))

    def renamed(self, comparison: Comparison) -> Comparison:
        """Return a comparison under this term's present names for its levels."""
        pairs = tuple(
            pair._replace(first=levels[pair.places[0]], second=levels[pair.places[1]])
            for pair, levels in zip(comparison.pairs, self.levels)
        )
        return self._comparison(comparison.weights, pairs) if pairs else comparison

    def _comparison(self, weights: np.ndarray, pairs: tuple[Pair, ...]) -> Comparison:
        name = str(pairs[0])
        if len(pairs) > 1:
            name = " × ".join(f"({pair})" for pair in pairs)
        if self.variable:
            name += f", per unit of {self.variable}"
        return Comparison(name, weights, pairs)

    def _coding(self, columns: np.ndarray, cell: tuple[int, ...]) -> np.ndarray:
        """Return the columns' values in a cell, per unit of any slope; NaN if empty."""
        rows = (self.codes == cell).all(1)
        slope = np.ones(rows.sum()) if self.slope is None else self.slope[rows]
        return slope @ columns[rows] / (slope @ slope or np.nan)
