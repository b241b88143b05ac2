"""A design, its tested term, and what it was fitted to."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from .._utils.wording import distinct_texts
from .collective import LeadingPart, leading_part
from .design import Design
from .linear_model import Model, coefficients
from .responses import Responses
from .term import Comparison, Term

_CHANNELS_AT_ONCE = 32  # which bounds the memory for thousands of trials
_MAX_PAIRS_SHOWN = 3  # those of three levels; four levels have six


@dataclass(frozen=True, eq=False)
class Observations:
    """All that is needed to fit the model again."""

    design: Design
    term: Term
    responses: Responses
    people: list[str] | None  # the units' names; None for one participant's trials

    @property
    def comparisons(self) -> list[Comparison]:
        """The signed effects to show: all pairs of few levels, or the coefficients."""
        pairs = self.term.pairs(self.design.term)
        if 1 < len(pairs) <= _MAX_PAIRS_SHOWN:
            return pairs
        return self.term.meanings(self.design.term)

    @property
    def all_comparisons(self) -> list[Comparison]:
        """The signed effects to tabulate: all pairs of levels, or the coefficients."""
        pairs = self.term.pairs(self.design.term)
        return pairs if len(pairs) > 1 else self.comparisons

    @cached_property
    def leading_part(self) -> LeadingPart:
        """The pattern that contributes most to the collective statistic."""
        weights = np.array([comparison.weights for comparison in self.comparisons])
        return leading_part(self.design, self.responses.tested(), weights)

    @cached_property
    def is_estimable(self) -> np.ndarray:
        """Mark the channels whose known rows determine the term: (n_channels,)."""
        values = self.responses.values
        first_cell = self.design.merge(values.reshape(*values.shape[:2], -1)[..., :1])
        is_estimable = Model.of(self.design.merged, first_cell).is_estimable
        return np.broadcast_to(is_estimable, values.shape[1])

    def coefficients(self) -> np.ndarray:
        """Fit the term at each value: (n_coefficients, n_channels[, n_freqs])."""
        channels = np.arange(self.responses.values.shape[1])
        batches = np.array_split(channels, ceil(len(channels) / _CHANNELS_AT_ONCE))
        parts = [coefficients(self.design, self.responses.curves(b)) for b in batches]
        return np.concatenate(parts, 1)

    def row_names(self) -> list[str]:
        """Name each row by its unit and the term's value; only runs share a name."""
        design, term = self.design, self.term
        parts = [design.units]
        if self.people:
            parts = [np.array(self.people, object)[design.units]]
        if design.within or design.directions is not None:
            parts += [
                np.array(names)[at] for names, at in zip(term.levels, term.codes.T)
            ]
            if term.numbers is not None:
                parts.append(term.numbers)
        names = ["/".join(map(str, row)) for row in zip(*parts)]
        rows_of_name: dict[str, list[int]] = defaultdict(list)
        for name, row in dict.fromkeys(zip(names, design.merged_rows)):
            rows_of_name[name].append(row)
        numbered = []
        for name, row in zip(names, design.merged_rows):
            rows = rows_of_name[name]
            numbered.append(f"{name}/{rows.index(row) + 1}" if len(rows) > 1 else name)
        return numbered

    def with_level_names(self, names: Sequence[str]) -> "Observations":
        """Return a copy in which the levels of the term's one factor are renamed."""
        if [len(levels) for levels in self.term.levels] != [len(set(names))]:
            raise ValueError(
                f"titles must name each level of one factor once; got {names!r}."
            )
        return replace(self, term=replace(self.term, levels=[[*map(str, names)]]))

    def levels(self, comparison: Comparison | None = None) -> dict[str, np.ndarray]:
        """Mark the rows of each level, or of those in a comparison.

        A slope's variable is cut into thirds.
        """
        term = self.term
        if term.factors:
            pairs = comparison.pairs if comparison else ()
            is_compared = np.ones(len(term.codes), bool)
            for codes, pair in zip(term.codes.T, pairs):
                is_compared &= np.isin(codes, pair.places)
            cells = term.cells().items()
            return {level: rows for level, rows in cells if is_compared[rows].all()}
        if term.numbers is None:
            return {"Mean": np.ones(len(self.design.units), bool)}
        thirds = np.quantile(term.numbers, [1 / 3, 2 / 3]).searchsorted(term.numbers)
        parts = [thirds == third for third in np.unique(thirds)]
        ends = [(term.numbers[part].min(), term.numbers[part].max()) for part in parts]
        texts = distinct_texts(np.ravel(ends).tolist())
        return {
            f"{term.column} {low} to {high}": part
            for low, high, part in zip(texts[::2], texts[1::2], parts)
        }

    def compared_groups(
        self, comparison: Comparison, values: np.ndarray
    ) -> list[np.ndarray]:
        """Return each unit's mean value in the groups that a comparison is between.

        The first level of a pair comes first. The list is empty for a slope, and if
        some unit is in several of the levels.
        """
        levels = {} if self.term.variable else self.levels(comparison)
        groups, seen = [], []
        for rows in levels.values():
            rows = rows & np.isfinite(values)
            units, places = np.unique(self.design.units[rows], return_inverse=True)
            groups.append(np.bincount(places, values[rows]) / np.bincount(places))
            seen += units.tolist()
        if len(set(seen)) < len(seen):
            return []
        pairs = comparison.pairs
        is_later_first = len(pairs) == 1 and pairs[0].places[0] > pairs[0].places[1]
        return groups[::-1] if is_later_first else groups

    def count_by_level(self) -> dict[str, int]:
        """Return the number of units with any value in each level of the term."""
        values, units = self.responses.values, self.design.units
        has_value = np.isfinite(values.reshape(*values.shape[:2], -1)[..., 0]).any(1)
        cells = self.term.cells().items()
        return {level: len(set(units[rows & has_value])) for level, rows in cells}
