"""The effect of one term of a linear model on spectra."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import viz
from .._report.html import Section
from .._report.methods_text import spectrum_sentences
from .._sensors.picks import rows_among
from .._spectral.ranges import Range
from .._stats.cluster_test import is_flipped, is_permuted
from .._stats.design import Design
from .._stats.formula import Observations, Term
from .._stats.linear_model import Model, infer
from .._stats.responses import MEASURES, Responses
from .._utils.docs import fill_doc
from .._utils.logging import warn
from .._utils.validation import check_number, import_extra
from .._utils.wording import counted, list_names, people
from .base import as_method, attributes, entries
from .collective_spectrum import CollectiveSpectrum
from .tested import CAUTION, Tested

if TYPE_CHECKING:
    from mne import Report
    from pandas import DataFrame

_STORED = (
    *("ch_names", "freqs", "coefficients", "cluster_numbers", "cluster_p_values"),
    *("alpha", "formula", "n_subjects", "n_permutations", "excluded_freqs"),
)
_STORED_DESIGN = ("term", "others", "units")
_STORED_RESPONSES = ("measure", "freqs", "values", "baseline", "are_trials")
_STORED_TERM = ("name", "coefficients", "levels", "numbers", "level_order")
_UNEQUAL_SCATTER = 1.4  # of robust to plain error; a 95% interval then covers 84%


@dataclass(frozen=True, eq=False, repr=False)
class SpectralEffect(Tested):
    """One term of a linear model and its test, made by :func:`regress_spectra`.

    Arrays have the shape (n_channels, n_freqs) for power and rhythms, and (n_channels,)
    for the other measures.

    .. versionadded:: 0.3

    Attributes
    ----------
    ch_names : list of str
        The channels that some recording has.
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz.
    coefficients : ndarray, shape (n_coefficients, ...)
        Each coefficient of the term, in the order of ``coefficient_names``.
    cluster_numbers : ndarray
        The patch of neighbouring channels and frequencies in which each value lies, or
        -1.
    cluster_p_values : ndarray, shape (n_patches,)
        The family-wise p-value of each of those.
    alpha : float
        The level for ``significant``.
    formula : str
        The model.
    n_subjects : int
        The number of people.
    n_permutations : int
        The number of permutations.
    excluded_freqs : list of tuple
        The ranges that were not tested.
    spectrum : CollectiveSpectrum
        The average spectra, with the settings of the fit.
    """

    _KIND, _TITLE = "effect", "Effect on the spectra"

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

    @property
    def test(self) -> str:
        """The term that was tested."""
        return self.model.term.name

    @property
    def measure(self) -> str:
        """What the model explains."""
        return self.model.responses.measure

    @property
    def coefficient_names(self) -> list[str]:
        """The names of the term's coefficients, such as ``"group[T.patient]"``."""
        return list(self.model.term.coefficients)

    @property
    def effect(self) -> np.ndarray:
        """The term's coefficient, in dB for power.

        For three or more levels, it is the highest level less the lowest one.
        """
        if len(self.coefficients) == 1:
            return self.coefficients[0]
        return self.coefficients.max(0).clip(0) - self.coefficients.min(0).clip(None, 0)

    def estimate(
        self,
        picks: Any = None,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        level: float = 0.95,
    ) -> "DataFrame":
        """Fit the same model to one number per recording: a region's mean in a band.

        Choose the region and the band before you look at the test. If you take them
        from its patches, the estimate is too large and its p-value too small.

        Parameters
        ----------
        picks : str | array-like | slice | None
            The channels, whose band powers are averaged in dB. None takes all.
        fmin, fmax : float | None
            The band in Hz; by default all that was tested. Only for power and rhythms.
        level : float
            The confidence level.

        Returns
        -------
        table : pandas.DataFrame
            A row per coefficient: ``estimate``, ``ci_low``, ``ci_high``, Cohen's d as
            ``effect_size``, ``n``, ``df``, ``p_value``, and a ``sentence`` for a paper.
            Within people, d is that of the differences; for a slope, it is the change
            over one standard deviation of the variable.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        level = check_number("level", level, 0.001, 0.999999)
        values, where = self._region(picks, fmin, fmax)
        known = np.flatnonzero(np.isfinite(values))
        design, values = self.model.design.of_rows(known).merge_repeats(values[known])
        model = Model(design, self.model.design.is_within)
        if not model.is_estimable or model.dof < 1:
            raise ValueError(f"Too few recordings have a value {where}. Add channels.")
        found = infer(model, values)
        if np.any(found.robust_error > _UNEQUAL_SCATTER * found.error):
            warn(
                "The values scatter most where there are few of them, so this interval "
                "is too narrow. The cluster test allows for that."
            )
        steps = (
            1.0
            if self.model.term.numbers is None
            else np.std(self.model.term.numbers, ddof=1)
        )
        table = pandas.DataFrame(
            {
                "coefficient": self.coefficient_names,
                "estimate": found.estimate,
                "ci_low": found.estimate - found.margin(level),
                "ci_high": found.estimate + found.margin(level),
                "effect_size": found.estimate * steps / found.scatter,
                "n": int(model.informative_units.sum()),
                "df": found.dof,
                "p_value": found.p_values,
            }
        )
        sentences = [self._sentence(row, where, level) for row in table.itertuples()]
        return table.assign(sentence=sentences)

    def to_data_frame(self) -> "DataFrame":
        """Tabulate every channel and frequency. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            ``ch_name``, ``freq``, the effect, the p-value of the patch that holds it (1
            outside all), ``significant``, and each coefficient if there are several.
        """
        table = super().to_data_frame()
        if len(self.coefficients) > 1:
            for name, values in zip(self.coefficient_names, self.coefficients):
                table[name] = values.ravel()
        return table

    def describe_methods(self) -> str:
        """Return a paragraph for a paper, from the settings that were used.

        Returns
        -------
        text : str
            How the spectra were made, and what was tested.
        """
        *before, software = spectrum_sentences(self.spectrum)
        if self.model.responses.are_trials:
            before[-1] = "Each trial's power was taken from its own periodogram."
        elif self.spectrum.periodogram.settings.pooled:
            del before[-1]  # on averaging, which the model does not
        model = Model.of(
            self.model.design.merge_repeats(self.model.design.units * 1.0)[0]
        )
        ways = ["permuting the residuals of the reduced model"] * is_permuted(model)
        ways += ["flipping the sign of each unit's residuals"] * is_flipped(model)
        at = "channel and frequency" if self.model.responses.has_freqs else "channel"
        within = " within people" if model.within else ""
        return " ".join(
            [
                *before,
                f"At each {at}, {MEASURES[self.measure][0]} was fitted by the linear "
                f"model {self.formula} ({self._units()}).",
                f"The term {self.test} was tested{within} by a cluster permutation "
                "test (a statistic that is robust to unequal variances, patches formed "
                f"at p < 0.05, {self.n_permutations} permutations by "
                f"{' and by '.join(ways)}, family-wise α = {self.alpha:g}).",
                software,
            ]
        )

    @fill_doc
    def add_to_report(
        self, report: "Report", title: str = "Effect", **kwargs: Any
    ) -> None:
        """Add the figure, the significant patches and the method to a report.

        Parameters
        ----------
        %(report)s
        %(title)s
        **kwargs
            Passed to :meth:`plot`.
        """
        section = Section(report, title)
        section.add_figure(self.plot(show=False, **kwargs), self._headline())
        section.add_facts(self._facts(), "Significant patches")
        section.add_text(f"{self.describe_methods()}\n{CAUTION}", "Method")

    plot = as_method(lambda: viz.plot_effect)

    def _region(self, picks: Any, fmin: Any, fmax: Any) -> tuple[np.ndarray, str]:
        """Return each row's value in a region and band, and those in words."""
        rows = rows_among(self.ch_names, self.spectrum.ch_type, picks)
        names = [self.ch_names[row] for row in rows]
        where = (
            f"at {list_names(names)}" if len(rows) <= 8 else f"at {len(rows)} channels"
        )
        fmin = self.freqs[0] if fmin is None else fmin
        fmax = self.freqs[-1] if fmax is None else fmax
        if self.model.responses.has_freqs:
            if not fmin < fmax:
                raise ValueError(f"fmin must lie below fmax; got {fmin} and {fmax}.")
            where = f"from {fmin:.3g} to {fmax:.3g} Hz {where}"
        return self.model.responses.in_region(rows, fmin, fmax), where

    def _sentence(self, row: Any, where: str, level: float) -> str:
        name, unit = MEASURES[self.measure]
        unit = "" if unit == "exponent" else f" {unit}"
        over = " over the baseline" if self.model.responses.baseline is not None else ""
        p_value = "p < 0.001" if row.p_value < 0.001 else f"p = {row.p_value:.2g}"
        return (
            f"For {name}{over} {where}, the estimate of {row.coefficient} was "
            f"{row.estimate:+.3g}{unit} ({100 * level:g}% CI {row.ci_low:.3g} to "
            f"{row.ci_high:.3g}, d = {row.effect_size:.2f}, n = {row.n}, {p_value})."
        )

    def _units(self) -> str:
        rows = "trial" if self.model.responses.are_trials else "recording"
        if self.spectrum.periodogram.settings.event:
            rows = "event average"
        n_rows = len(self.model.design.units)
        return f"{counted(n_rows, rows)} of {people(self.n_subjects)}"

    def _effect(self) -> np.ndarray:
        return self.effect

    def _effect_name(self) -> tuple[str, str]:
        return "effect", MEASURES[self.measure][1]

    def _to_state(self) -> dict[str, Any]:
        return attributes(self, _STORED) | {
            "spectrum": self.spectrum._to_state(),
            "design": attributes(self.model.design, _STORED_DESIGN),
            "term": attributes(self.model.term, _STORED_TERM),
            "responses": attributes(self.model.responses, _STORED_RESPONSES),
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "SpectralEffect":
        return cls(
            **entries(state, _STORED),
            spectrum=CollectiveSpectrum._from_state(state["spectrum"]),
            model=Observations(
                Design(**entries(state["design"], _STORED_DESIGN)),
                Term(**entries(state["term"], _STORED_TERM)),
                Responses(**entries(state["responses"], _STORED_RESPONSES)),
            ),
        )

    def _headline(self) -> str:
        return f"{self.test}: {self._verdict()}, {self._units()}"

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Result", self._headline()),
            ("Model", f"{self.measure} ~ {self.formula}"),
            ("Coefficients", ", ".join(self.coefficient_names)),
            *self._patch_facts(),
        ]
