"""A design, its tested term, and what it was fitted to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .collective import LeadingPart, leading_part
from .design import Design
from .responses import Responses
from .term import Comparison, Term

_MAX_PAIRS_SHOWN = 3  # those of three levels; four levels have six


@dataclass(frozen=True, eq=False)
class Observations:
    """All that is needed to fit the model again."""

    design: Design
    term: Term
    responses: Responses
    people: list[str] | None  # the units' names; None if they are one person's trials

    @property
    def comparisons(self) -> list[Comparison]:
        """The signed effects to show: all pairs of few levels, or the coefficients."""
        pairs = self.term.pairs(self.design.term)
        if 1 < len(pairs) <= _MAX_PAIRS_SHOWN:
            return pairs
        return self.term.meanings(self.design.term)

    @cached_property
    def leading_part(self) -> LeadingPart:
        """What the collective statistic finds most of."""
        weights = np.array([own.weights for own in self.comparisons])
        return leading_part(self.design, self.responses.tested(), weights)

    def row_names(self) -> list[str]:
        """Name each row by its unit, and by the term's value if that varies within."""
        units, term = self.design.units, self.term
        names = np.array(self.people, object)[units] if self.people else units
        parts = [names]
        if self.design.within:
            parts += [np.array(own)[at] for own, at in zip(term.levels, term.codes.T)]
            parts += [] if term.numbers is None else [term.numbers]
        return ["/".join(map(str, row)) for row in zip(*parts)]

    def to_state(self) -> dict[str, Any]:
        """Return plain values for a file."""
        state: dict[str, Any] = {"people": self.people}
        for part, names in _STORED.items():
            state[part] = {name: getattr(getattr(self, part), name) for name in names}
        return state

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Observations":
        """Rebuild them."""
        design, term = Design.of(**state["design"]), Term(**state["term"])
        return cls(design, term, Responses(**state["responses"]), state["people"])


_STORED = {
    "design": ("term", "others", "units"),
    "term": (
        *("name", "coefficients", "factors", "levels", "codes"),
        *("variable", "column", "numbers", "slope"),
    ),
    "responses": (
        *("measure", "freqs", "values", "baseline", "are_trials"),
        *("excluded", "peak_band"),
    ),
}
