"""The one test of a model's term, behind effects and contrasts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._results.quality import warn_of_copies
from .._spectral.ranges import usable_bins
from .._stats.balance import Condition, check_balance, describe_columns, missing_peaks
from .._stats.cluster_test import STATISTICS, permutation_test
from .._stats.observations import Observations
from .._utils.logging import warn
from .._utils.threads import single_blas_thread
from .._utils.validation import check_integer, check_number, check_option
from .._utils.wording import list_names
from .conditions import busiest_day
from .rows import Rows

# Four against four give 8% false positives if one group has three times the spread.
_FEWEST_IN_A_GROUP = 5


@dataclass(frozen=True)
class TermTest:
    """The options of a permutation test."""

    statistic: str
    n_permutations: int
    alpha: float
    rng: int | np.random.Generator | None

    def __post_init__(self) -> None:
        check_option("statistic", self.statistic, STATISTICS)
        check_integer("n_permutations", self.n_permutations, 20)
        check_number("alpha", self.alpha, 0, 1)

    def run(self, rows: Rows, model: Observations) -> dict[str, Any]:
        """Check the rows, test the term, and return the fields of a ``Tested``."""
        design, responses = model.design, model.responses
        if rows.spectra:
            warn_of_copies(rows.spectra, design.units)
        if not model.is_estimable.all():
            names = list_names(np.array(rows.ch_names)[~model.is_estimable].tolist())
            warn(
                f"{model.term.name} cannot be estimated at {names}, as when one level "
                "lacks a channel entirely. The effect is NaN there, and those channels "
                "are left out of findings, estimates and maps."
            )
        conditions = (
            rows.conditions + busiest_day(rows.conditions) + _peak_conditions(model)
        )
        balance = describe_columns(model, rows.metadata)
        balance += check_balance(model, conditions)
        with single_blas_thread():
            test = permutation_test(
                design,
                responses.tested(),
                rows.neighbours,
                self.statistic,
                self.n_permutations,
                self.rng,
            )
        if test.p_value <= self.alpha:
            _warn_of_tiny_groups(model)
        numbers = test.numbers[:, 0]
        if responses.has_freqs:
            numbers = test.numbers[:, responses.cells.nearest(responses.freqs)]
            numbers[:, ~usable_bins(responses.freqs, responses.excluded)] = -1
        return {
            "ch_names": rows.ch_names,
            "freqs": responses.freqs,
            "cluster_numbers": numbers,
            "cluster_p_values": test.p_values,
            "alpha": float(self.alpha),
            "n_permutations": test.n_permutations,
            "excluded_freqs": responses.excluded,
            "model": model,
            "p_value": test.p_value,
            "statistic": self.statistic,
            "_balance": balance,
        }


def _peak_conditions(model: Observations) -> list[Condition]:
    """Warn of spectra without a peak, and return their share for ``check_balance``."""
    if model.responses.measure != "peak_frequency":
        return []
    is_missing = np.isnan(model.responses.curves())
    band = model.responses.peak_band
    without = np.unique(np.array(model.row_names())[is_missing.all(1)]).tolist()
    if without or is_missing.mean() > 0.25:
        whole = f", including all those of {list_names(without)}" if without else ""
        warn(
            f"{is_missing.mean():.0%} of the spectra have no peak from {band[0]:g} to "
            f"{band[1]:g} Hz and were left out{whole}. Widen peak_band, pick channels "
            "with alpha, or use measure='rhythm'."
        )
    return [missing_peaks(is_missing.mean(1), band)]


def _warn_of_tiny_groups(model: Observations) -> None:
    smallest = min(model.count_by_level().values(), default=_FEWEST_IN_A_GROUP)
    if smallest < _FEWEST_IN_A_GROUP and not model.design.within:
        warn(
            f"A group of {smallest} is too small to distinguish an effect from unequal "
            "variances, so the p-value may be too small. Add participants."
        )
