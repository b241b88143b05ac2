"""Sentences on an effect in a region and band."""

import re
from collections.abc import Sequence
from math import floor, log10
from typing import NamedTuple

import numpy as np

from .._sensors.scalp_regions import region_name
from .._spectral.ranges import Band
from .._stats.findings import AbsolutePower, Finding
from .._stats.observations import Observations
from .._stats.reduction import Reduction
from .._stats.responses import MEASURES, Responses
from .._stats.term import INTERCEPT, Comparison, Term
from .._utils.wording import counted, joined_by_and, list_names, number_text

CAUTION = (
    "A patch is a cluster of neighbouring channels and frequencies in the permutation "
    "test. A significant patch shows that there is an effect somewhere. It does not "
    "establish an effect at each of its points, or the absence of one outside it."
)
FINDINGS_CAUTION = (
    "A finding concerns the mean over its region, and does not exclude effects "
    "elsewhere. It was selected for its size, so its estimate is likely too large."
)
SPREAD_OUT = "The effect is spread out: no patch is significant by itself."


def no_finding_text(p_value: float, alpha: float) -> str:
    """Say why a test has no finding."""
    if p_value > alpha:
        return "The test was not significant, so there is no finding."
    return "The test was significant, but the search found no single region and band."


def place_text(names: Sequence[str], directions: np.ndarray, n_in_all: int) -> str:
    """Describe a subset of the channels, as in "over 6 posterior channels"."""
    if len(names) <= 3:
        return f"at {', '.join(names)}"
    if len(names) == n_in_all:
        return f"over all {n_in_all} channels"
    region = region_name(directions)
    if region.endswith(("widespread", "rim")) or not region:
        return f"over {len(names)} of {n_in_all} channels"
    return f"over {len(names)} {region} channels"


def outcome_text(responses: Responses, reduction: Reduction, names: list[str]) -> str:
    """Say what number was taken from each recording."""
    what = MEASURES[responses.measure][0]
    if responses.has_freqs:
        is_anchored = reduction.anchors is not None
        what += f" {_band_text(reduction.band, is_anchored)}"
        if reduction.over is not None:
            what = what.removeprefix("relative ")  # the total cancels
            what = (
                f"the ratio of {what} to that {_band_text(reduction.over, is_anchored)}"
            )
        if is_anchored:
            what += " relative to the individual alpha frequency"
    what += f" at {_region_text(names, reduction.channels)}"
    if reduction.minus is not None:
        what += f" minus that at {_region_text(names, reduction.minus)}"
    return what if responses.baseline is None else f"the change from baseline in {what}"


def _band_text(band: Band, is_signed: bool = False) -> str:
    sign = "+" if is_signed else ""
    return f"from {band[0]:{sign}.3g} to {band[1]:{sign}.3g} Hz"


def _region_text(names: list[str], rows: np.ndarray) -> str:
    members = [names[row] for row in rows]
    return list_names(members) if len(members) <= 8 else f"{len(members)} channels"


class Claim(NamedTuple):
    """An estimate with its interval, in words. The first level of a pair leads."""

    term: Term
    comparison: Comparison
    estimate: float
    margin: float
    unit: str

    @property
    def sign(self) -> int:
        """-1 if a word such as "lower" states the sign, so that numbers omit it."""
        is_slope = self.term.slope is not None and not self.term.factors
        return -1 if self.estimate < 0 and (self.comparison.pairs or is_slope) else 1

    def text(self, outcome: str) -> str:
        """State the direction and the size of the effect on an outcome."""
        term = self.term
        comparison = term.renamed(self.comparison)
        size = self._number(self.sign * self.estimate)
        if self.unit != "exponent":
            size += f" {self.unit}"
        per_unit = f"per unit of {term.variable}"
        if comparison.pairs:
            *inner, pair = comparison.pairs
            if term.variable:
                outcome = f"the change {per_unit} in {outcome}"
            for inner_pair in inner:
                outcome = f"the difference ({inner_pair}) in {outcome}"
            sides = f"in {pair.first} than in {pair.second}"
            are_words = all(re.match(r"[^\W\d]", level) for level in pair.levels)
            if not are_words or "True" in pair:
                sides = f"with {pair.factor} = {pair.first} than with {pair.second}"
            claim = f"{outcome} was {size} {_direction(self.estimate)} {sides}"
        elif term.slope is not None and not term.factors:
            verb = "decreased" if self.estimate < 0 else "increased"
            claim = f"{outcome} {verb} by {size} {per_unit}"
        elif term.name == INTERCEPT:
            claim = f"{outcome} was {size} on average"
        else:
            claim = f"for {outcome}, the coefficient {comparison.name} was {size}"
        return claim[0].upper() + claim[1:]

    def interval_text(self, level: float, name: str = "CI") -> str:
        """Write the interval, with the sign that ``text`` gives the estimate."""
        centre = self.sign * self.estimate
        low, high = (self._number(centre + side * self.margin) for side in (-1, 1))
        return f"{100 * level:g}% {name} {low} to {high}"

    def _number(self, value: float) -> str:
        return rounded_like(value, self.estimate, self.margin)


def rounded_like(value: float, estimate: float, margin: float) -> str:
    """Round to the decimals that suit an estimate and both ends of its interval.

    The margin keeps two digits. One more is added if an end would round to zero, which
    would hide on which side it lies.
    """
    if not 1e-4 <= margin < 1e7:
        return number_text(value, 2)
    decimals = max(1 - floor(log10(margin)), 0)
    if round(abs(estimate) - margin, decimals) == 0:
        decimals += 1
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def _direction(estimate: float) -> str:
    return "lower" if estimate < 0 else "higher"


def sample_text(
    model: Observations, comparison: Comparison, values: np.ndarray, count: int
) -> str:
    """Say how many units inform a comparison, given each row's value."""
    design = model.design
    groups = model.compared_groups(comparison, values)
    counts = [str(len(group)) for group in groups] or [str(count)]
    listed = joined_by_and(counts)
    is_repeated = design.merged.is_repeated
    if model.people is None:
        if is_repeated:
            return f"{count} pairs of trials"
        has_runs = len(design.merged.units) < len(design.units)
        return f"{listed} {'stretches' if has_runs else 'trials'}"
    if groups or not is_repeated:
        return f"n = {listed}"
    where = "within" if design.is_within(comparison.weights) else "between"
    return f"{where} {counted(count, 'participant')}"


def finding_sentence(
    model: Observations, finding: Finding, place: str, alpha: float
) -> str:
    """Write a finding for a paper."""
    name, unit = MEASURES[finding.measure]
    outcome = f"{name} {place}"
    if model.responses.has_freqs:
        outcome = f"{name} {_band_text(finding.band)} {place}"
    if model.responses.baseline is not None:
        outcome = f"the change from baseline in {outcome}"
    comparison = finding.comparison
    claim = Claim(model.term, comparison, finding.estimate, finding.margin, unit)
    details = [
        claim.interval_text(1 - alpha, "simultaneous CI"),
        sample_text(model, comparison, finding.by_row, finding.n_units),
        p_text(finding.p_value, "adjusted p"),
    ]
    sentences = [f"{claim.text(outcome)} ({', '.join(details)})."]
    if model.responses.has_freqs:
        sentences.append(f"The effect was largest at {finding.peak_freq:.3g} Hz.")
    if finding.absolute is not None:
        sentences += _absolute_sentences(claim, finding.absolute)
    return " ".join(sentences)


def _absolute_sentences(claim: Claim, absolute: AbsolutePower) -> list[str]:
    size = rounded_like(abs(absolute.estimate), claim.estimate, claim.margin)
    per_unit = f" per unit of {claim.term.variable}" if claim.term.variable else ""
    sentences = [
        f"Absolute power there was {size} dB {_direction(absolute.estimate)}{per_unit} "
        f"({p_text(absolute.p_value, 'unadjusted p')})."
    ]
    if absolute.mirrored is not None:
        sentences.append(
            "The relative effect may only mirror an opposite effect "
            f"{_band_text(absolute.mirrored)}."
        )
    return sentences


def p_text(p_value: float, name: str = "p") -> str:
    """Write a p-value as a paper would."""
    return f"{name} < 0.001" if p_value < 0.001 else f"{name} = {p_value:.2g}"
