"""The effect of one term of a linear model on spectra."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import viz
from .._io.fields import fields
from .._report.methods_text import analysis_topics, methods_text
from .._report.statistics_text import model_sentences, permutation_sentences
from .._spectral.ranges import Range
from .._stats.balance import Balance
from .._stats.observations import Observations
from .._stats.responses import MEASURES
from .._utils.wording import counted, people
from .base import as_method, report_method
from .collective_spectrum import CollectiveSpectrum
from .tested import Tested

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class SpectralEffect(Tested):
    """One term of a linear model and its test, made by :func:`regress_spectra`.

    Arrays have the shape (n_channels, n_freqs) for spectra, and (n_channels,)
    for the other measures.

    .. versionadded:: 0.3

    Attributes
    ----------
    ch_names : list of str
        The channels that any recording has.
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz.
    coefficients : ndarray, shape (n_coefficients, ...)
        Each coefficient of the term, in the order of ``coefficient_names``.
    cluster_numbers : ndarray
        The number of the patch in which each value lies, or -1. A patch is a cluster of
        the cluster-based permutation test: a connected set of neighbouring channels and
        frequencies.
    cluster_p_values : ndarray, shape (n_patches,)
        The p-value of each patch, corrected for the family-wise error rate.
    p_value : float
        The p-value of the chosen statistic, over all channels and frequencies.
    statistic : "patches" | "collective"
        The test statistic; see :func:`regress_spectra`.

        .. versionadded:: 0.4
    alpha : float
        The family-wise error rate at which ``significant`` is determined.
    formula : str
        The model.
    n_subjects : int
        The number of participants.
    n_permutations : int
        The number of permutations.
    excluded_freqs : list of tuple
        The ranges that were not tested.
    spectrum : CollectiveSpectrum
        The average spectra, with the settings of the fit.
    model : object
        The design and its values, for figures and maps. Its layout may change.
    """

    _KIND, _TITLE = "effect", "Effect on the spectra"
    add_to_report = report_method("Effect")

    ch_names: list[str]
    freqs: np.ndarray
    coefficients: np.ndarray
    cluster_numbers: np.ndarray
    cluster_p_values: np.ndarray
    alpha: float
    formula: str
    n_subjects: int
    n_permutations: int
    excluded_freqs: list[Range]
    spectrum: CollectiveSpectrum
    model: Observations
    p_value: float
    statistic: str
    _balance: list[Balance]

    @property
    def test(self) -> str:
        """The term that was tested."""
        return self.model.term.name

    @property
    def measure(self) -> str:
        """The dependent variable, as named in :func:`regress_spectra`."""
        return self.model.responses.measure

    @property
    def coefficient_names(self) -> list[str]:
        """The names of the term's coefficients, such as ``"group[T.patient]"``."""
        return list(self.model.term.coefficients)

    @property
    def effect(self) -> np.ndarray:
        """The term's coefficient, in dB for power.

        For three or more levels, it is the highest level minus the lowest one.
        """
        if len(self.coefficients) == 1:
            return self.coefficients[0]
        term = self.model.term
        coefficients = self.coefficients
        if len(term.factors) == 1 and (pairs := term.pairs(self.model.design.term)):
            weights = [pair.weights for pair in pairs]
            return abs(np.tensordot(weights, coefficients, 1)).max(0)
        return coefficients.max(0).clip(0) - coefficients.min(0).clip(None, 0)

    def to_data_frame(self) -> "DataFrame":
        """Tabulate every channel and frequency. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            ``ch_name``, ``freq``, the effect, the p-value of the patch that contains
            the value (1 outside all patches), ``significant``, and each coefficient if
            there are several.
        """
        table = super().to_data_frame()
        if len(self.coefficients) > 1:
            for name, values in zip(self.coefficient_names, self.coefficients):
                table[name] = values.ravel()
        return table

    def _methods(self, later_steps: Sequence[str] = ()) -> str:
        steps = model_sentences(self.model, self.formula, self._units())
        steps += permutation_sentences(self)
        topics = analysis_topics(self.spectrum, is_averaged=False)
        return methods_text([topics], [*steps, *later_steps])

    plot = as_method(lambda: viz.plot_effect)

    @property
    def _spectrum(self) -> CollectiveSpectrum:
        return self.spectrum

    def _units(self) -> str:
        rows = "trial" if self.model.responses.are_trials else "recording"
        if self.spectrum.periodogram.settings.event:
            rows = "event average"
        n_rows = len(self.model.design.units)
        if n_rows == self.n_subjects:
            return people(n_rows)
        return f"{counted(n_rows, rows)} of {people(self.n_subjects)}"

    def _effect(self) -> np.ndarray:
        return self.effect

    def _effect_name(self) -> tuple[str, str]:
        return "effect", MEASURES[self.measure][1]

    _FIELDS = Tested._FIELDS | fields(
        "coefficients formula n_subjects", spectrum=CollectiveSpectrum._codec()
    )

    def _headline(self) -> str:
        return f"{self.test}: {self._verdict()}, {self._units()}"

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Result", self._headline()),
            ("Model", f"{self.measure} ~ {self.formula}"),
            (
                "Compares",
                "; ".join(comparison.name for comparison in self.model.comparisons),
            ),
            *self._patch_facts(),
        ]
