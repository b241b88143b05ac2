"""The methods text of a permutation test, and of the two tables that follow it."""

from __future__ import annotations

from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from .._stats.cluster_test import is_flipped, is_permuted
from .._stats.linear_model import Model
from .._stats.observations import Observations
from .._stats.responses import MEASURES
from .._utils.wording import counted, joined_by_and, list_names

if TYPE_CHECKING:
    from .._results.tested import Tested

_TRIALS = "The test used the periodogram of each trial or window, without smoothing."
_COLLECTIVE = (
    "The residuals were also whitened over channels and frequencies, by covariances "
    "estimated without the labels. The squared norm of the whitened effect (Chen and "
    "Qin, 2010) and the largest cluster mass were combined by the same permutations "
    "into one p-value for the whole head and band."
)


def model_sentences(model: Observations, formula: str, rows: str) -> list[str]:
    """Describe a linear model and its tested term, given a phrase for its rows."""
    responses, design, term = model.responses, model.design.merged, model.term
    what = MEASURES[responses.measure][0]
    at = "channel"
    band = "from {:.3g} to {:.4g} Hz".format(*responses.freqs[[0, -1]])
    if responses.has_freqs:
        at = f"channel and frequency {band}"
    elif responses.measure == "peak_frequency":
        what += " (the highest peak from {:g} to {:g} Hz)".format(*responses.peak_band)
    else:
        what += f" (fitted {band})"
    if formula.strip() == "1":
        return [f"At each {at}, {what} was tested against zero in {rows}."]
    tested = f"The effect of {term.name} was tested"
    if design.is_repeated:
        kind = "within" if design.within else "between"
        if design.directions is not None:
            kind = "partly within and partly between"
        count = int(Model.of(design).informative_units.sum())
        tested += f" {kind} {counted(count, 'participant')}"
    if counts := model.count_by_level():
        sizes = [f"{level}, n = {count}" for level, count in counts.items()]
        tested += f" ({'; '.join(sizes)})"
    return [
        f"At each {at}, {what} in {rows} was analysed with a linear model (formula: "
        f"{formula.strip()}).",
        f"{tested}.",
    ]


def _missing_sentences(result: Tested, model: Observations) -> list[str]:
    """Say which channels and spectra the test could not use."""
    responses = model.responses
    sentences = []
    if names := list(compress(result.ch_names, ~model.is_estimable)):
        sentences.append(f"The effect could not be estimated at {list_names(names)}.")
    if responses.measure == "peak_frequency":
        is_missing = np.isnan(responses.curves())
        n_with = len(set(model.design.units[~is_missing.all(1)]))
        if is_missing.any():
            sentences.append(
                f"Spectra without a peak ({is_missing.mean():.0%}) were excluded, "
                f"which left {counted(n_with, 'participant')}."
            )
    return sentences


def permutation_sentences(result: Tested) -> list[str]:
    """Describe the test, and the search and the table of bands if they can be made."""
    model = result.model
    sentences, ways = [], []
    if model is not None:
        fitted = Model.of(model.design.merged)
        sentences += _missing_sentences(result, model)
        if model.responses.are_trials:
            sentences.append(_TRIALS)
        if is_permuted(fitted):
            ways.append("permuted")
        if is_flipped(fitted):
            ways.append("flipped in sign")
    sentences.append(
        "Significance was assessed by a two-sided cluster-based permutation test "
        f"(Maris and Oostenveld, 2007) with {result.n_permutations} permutations, at a "
        f"family-wise error rate of {result.alpha:g}."
    )
    if ways:
        sentences.append(_resampling(ways))
    sentences.append(
        "Clusters were formed at p < 0.05 from a statistic that is robust to unequal "
        "variances, and their mass was the sum of the cubes of |z|."
    )
    if result.statistic == "collective":
        sentences.append(_COLLECTIVE)
    if model is not None and result._is_refittable:
        sentences += _table_sentences(result, model)
    return sentences


def _resampling(ways: list[str]) -> str:
    how = " and, separately, ".join(ways)
    larger = ", and the larger p-value was taken" if len(ways) > 1 else ""
    return (
        f"The residuals of the reduced model were {how} (Freedman and Lane, 1983)"
        f"{larger}."
    )


def _table_sentences(result: Tested, model: Observations) -> list[str]:
    responses = model.responses
    spaces = ["scalp region"]
    if responses.has_freqs:
        spaces.append("frequency band")
    sentences = [
        f"Effects were estimated by {joined_by_and(spaces)}, with simultaneous "
        "confidence intervals and adjusted p-values from the maximum robust t "
        "statistic over resampled residuals (Westfall and Young, 1993)."
    ]
    if result.p_value <= result.alpha:
        what = MEASURES[responses.measure][0]
        if result._searches_relative_power:
            what = "absolute and relative power"
        space = "regions and bands" if responses.has_freqs else "regions"
        sentences.append(
            f"To localise the effect, the same procedure was applied to {what} in "
            f"overlapping {space} that were fixed without the labels, from single "
            "channels to the whole cap, with variances shrunk towards those of regions "
            "of the same size."
        )
    return sentences
