"""Sentences on a test, and on an effect in a region and band."""

import re
from collections.abc import Sequence

import numpy as np

from .._sensors.scalp_regions import region_name
from .._spectral.ranges import Band
from .._stats.reduction import Reduction
from .._stats.responses import MEASURES, Responses
from .._stats.term import INTERCEPT, Comparison, Term
from .._utils.wording import list_names

CAUTION = (
    "A patch is a stretch of neighbouring channels and frequencies that the test "
    "found. A significant one shows that there is an effect somewhere. It does not "
    "prove one at each place within it, nor that there is none outside."
)
FINDINGS_CAUTION = (
    "A finding is about its region's mean, and does not exclude effects elsewhere. It "
    "was chosen for its size, so the end of its interval that is nearer to zero is the "
    "safe figure."
)
SPREAD_OUT = "The effect is spread out: no patch is significant by itself."
_COLLECTIVE = (
    "The residuals were whitened over channels and frequencies by covariances learned "
    "without the labels, and the squared length of the effect (Chen and Qin, 2010) was "
    "combined with the largest patch into one p-value, by the same permutations. That "
    "p-value is for the whole head and band, and not for any part of them."
)


def method_sentences(statistic: str, permutations: str, alpha: float) -> str:
    """Describe the test, given a phrase on what was permuted and how often."""
    patches = (
        "Patches of neighbouring channels and frequencies were formed at p < 0.05 from "
        "a statistic that is robust to unequal variances, and their mass was the sum "
        "of the cubes of |z|. The two-sided cluster permutation test used "
        f"{permutations} (family-wise α = {alpha:g})."
    )
    return f"{patches} {_COLLECTIVE}" if statistic == "collective" else patches


def search_sentences(measure: str, with_relative: bool, has_freqs: bool) -> str:
    """Describe the search for findings."""
    what = "absolute and relative power" if with_relative else MEASURES[measure][0]
    bands = " and bands" * has_freqs
    return (
        f"To say where the effect lies, {what} was averaged in overlapping regions"
        f"{bands} that were fixed without the labels, from single channels to the "
        "whole cap. The largest robust t statistic of each resample, with variances "
        "shrunk towards those of similar regions, gave simultaneous intervals and "
        "adjusted p-values for all of them (Westfall and Young, 1993). "
        f"{FINDINGS_CAUTION}"
    )


def no_finding_text(p_value: float, alpha: float) -> str:
    """Say why a test has no finding."""
    if p_value > alpha:
        return "The test found no effect, so there is no finding."
    return "The test found an effect, but no region and band is clear by itself."


def place_text(names: Sequence[str], directions: np.ndarray, n_in_all: int) -> str:
    """Say where some of so many channels lie, as in "over 6 posterior channels"."""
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
        what += " around each person's alpha peak" * is_anchored
    what += f" at {_region_text(names, reduction.channels)}"
    if reduction.minus is not None:
        what += f" minus that at {_region_text(names, reduction.minus)}"
    return what if responses.baseline is None else f"the change from baseline in {what}"


def _band_text(band: Band, is_signed: bool) -> str:
    sign = "+" if is_signed else ""
    return f"from {band[0]:{sign}.3g} to {band[1]:{sign}.3g} Hz"


def _region_text(names: list[str], rows: np.ndarray) -> str:
    members = [names[row] for row in rows]
    return list_names(members) if len(members) <= 8 else f"{len(members)} channels"


def claim_text(
    outcome: str, unit: str, term: Term, comparison: Comparison, estimate: float
) -> str:
    """State a comparison by its levels and its direction; the first level leads."""
    unit = "" if unit == "exponent" else f" {unit}"
    size, per_unit = f"{abs(estimate):.3g}{unit}", f"per unit of {term.variable}"
    if comparison.pairs:
        *inner, pair = comparison.pairs
        if term.variable:
            outcome = f"the change {per_unit} in {outcome}"
        for inner_pair in inner:
            outcome = f"the difference ({inner_pair}) in {outcome}"
        direction = "lower" if estimate < 0 else "higher"
        sides = f"in {pair.first} than in {pair.second}"
        are_words = all(re.match(r"[^\W\d]", level) for level in pair.levels)
        if not are_words or "True" in pair:
            sides = f"with {pair.factor} = {pair.first} than with {pair.second}"
        claim = f"{outcome} was {size} {direction} {sides}"
    elif term.slope is not None and not term.factors:
        claim = f"{outcome} {'fell' if estimate < 0 else 'rose'} by {size} {per_unit}"
    elif term.name == INTERCEPT:
        claim = f"{outcome} was {estimate:+.3g}{unit} on average"
    else:
        coefficient = f"the coefficient {comparison.name}"
        claim = f"for {outcome}, {coefficient} was {estimate:+.3g}{unit}"
    return claim[0].upper() + claim[1:]


def interval_text(
    estimate: float, margin: float, level: float, name: str = "CI"
) -> str:
    """Write an interval of a signed estimate."""
    return f"{100 * level:g}% {name} {estimate - margin:.3g} to {estimate + margin:.3g}"


def p_text(p_value: float, name: str = "p") -> str:
    """Write a p-value as a paper would."""
    return f"{name} < 0.001" if p_value < 0.001 else f"{name} = {p_value:.2g}"
