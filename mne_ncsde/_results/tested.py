"""What the results of cluster-based permutation tests have in common."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import viz
from .._io.fields import Codec, Field, each, fields, record
from .._report.effect_text import CAUTION, FINDINGS_CAUTION, SPREAD_OUT
from .._report.html import Section
from .._sensors.names import find_names
from .._spectral.ranges import Range
from .._stats.balance import Balance
from .._stats.band_effects import BandEffect, band_effects
from .._stats.design import Design
from .._stats.findings import Finder, Finding
from .._stats.observations import Observations
from .._stats.reduction import reduction_of
from .._stats.responses import Responses
from .._stats.search_space import SearchSpace
from .._stats.term import Term
from .._utils.threads import single_blas_thread
from .._utils.validation import check_number, import_extra
from .._utils.wording import counted
from .base import Described, Saved, as_method
from .collective_spectrum import CollectiveSpectrum
from .estimates import estimate_table
from .findings import band_effects_table, findings_table

if TYPE_CHECKING:
    from pandas import DataFrame


_TERM = "name coefficients factors levels codes variable column numbers slope"
_RESPONSES = "measure freqs values baseline are_trials excluded peak_band totals"
_MODEL = record(
    Observations,
    fields(
        "people",
        design=record(Design.of, fields("term others units")),
        term=record(Term, fields(_TERM)),
        responses=record(Responses, fields(_RESPONSES)),
    ),
)


class Tested(Described, Saved):
    """An effect at each channel, or each channel and frequency, and its patches."""

    ch_names: list[str]
    freqs: np.ndarray
    cluster_numbers: np.ndarray
    cluster_p_values: np.ndarray
    alpha: float
    p_value: float
    statistic: str
    n_permutations: int
    excluded_freqs: list[Range]
    model: Observations | None
    _balance: list[Balance]
    plot: Callable

    @property
    def significant(self) -> np.ndarray:
        """Whether each value lies in a significant patch of a significant test."""
        return (self._p_at_each_value() <= self.alpha) & (self.p_value <= self.alpha)

    def summary(self) -> "DataFrame":
        """Tabulate what the test found. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            For each significant patch (a cluster of the permutation test), its p-value,
            its extent, and its mean and largest effect. With the collective statistic,
            the first row is for all channels and frequencies. It holds the effect's
            leading component as three dicts: ``curve`` by frequency in Hz, ``map`` (the
            topography) by channel, and ``scores`` by participant. The product of the
            map and the curve is that component, in the effect's unit. Each score is on
            a pattern that was learned without that participant.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        columns = [
            "p_value",
            "from (Hz)",
            "to (Hz)",
            "n_channels",
            "mean {} ({})".format(*self._effect_name()),
            "largest at",
            "largest at (Hz)",
        ]
        rows = [dict(zip(columns, row)) for row in self._patch_rows()]
        if self.statistic == "patches":
            return pandas.DataFrame(rows, columns=columns)
        whole, pattern = self._leading_part()
        rows = [{"part": "patch"} | row for row in rows]
        first = {"part": "whole head and band"} | dict(zip(columns, whole)) | pattern
        return pandas.DataFrame([first, *rows])

    def to_data_frame(self) -> "DataFrame":
        """Tabulate every channel and frequency. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            ``ch_name``, ``freq``, the effect, the p-value of the patch that contains
            the value (1 outside all patches), and ``significant``.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        values = self._by_channel(self._effect())
        columns: dict[str, Any] = {"ch_name": np.repeat(self.ch_names, values.shape[1])}
        if self._effect().ndim > 1:
            columns["freq"] = np.tile(self.freqs, len(self.ch_names))
        columns["{} ({})".format(*self._effect_name())] = values.ravel()
        columns["cluster_p_value"] = self._p_at_each_value().ravel()
        columns["significant"] = self.significant.ravel()
        return pandas.DataFrame(columns)

    def estimate(
        self,
        picks: Any = None,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        level: float = 0.95,
        over: tuple[float, float] | None = None,
        minus: Any = None,
        anchor: str | None = None,
        pairs: bool = False,
    ) -> "DataFrame":
        """Estimate the effect in one region and band, with a confidence interval.

        The same model is fitted to one number per recording: the region's mean in the
        band. Choose the region and the band before you look at the test. If you take
        them from its patches (the clusters of the permutation test), the estimate is
        too large and its p-value too small.

        Parameters
        ----------
        picks : str | array-like | slice | None
            The channels, whose band powers are averaged in dB. The default, None,
            selects all channels.
        fmin, fmax : float | None
            The band in Hz. The default, None, is the whole tested band. It applies only
            to measures that have frequencies.
        level : float
            The confidence level. The default is 0.95.
        over : tuple of float | None
            Another band in Hz, by whose power the first band's power is divided. The
            default, None, takes no ratio.

            .. versionadded:: 0.4
        minus : str | array-like | slice | None
            Another region, whose value is subtracted. The default, None, subtracts
            nothing.

            .. versionadded:: 0.4
        anchor : "alpha" | None
            With ``"alpha"``, all band edges are relative to each participant's
            individual alpha frequency: the highest peak within ``peak_band`` in the
            mean of their channels and recordings. With the default, None, the edges are
            absolute.

            .. versionadded:: 0.4
        pairs : bool
            Whether to return a row for each pair of levels, the later minus the
            earlier, with ``p_adjusted`` by Holm's method. The default is False.

            .. versionadded:: 0.4

        Returns
        -------
        table : pandas.DataFrame
            A row per coefficient: ``estimate``, ``ci_low``, ``ci_high``,
            ``effect_size``, ``n``, ``df``, ``p_value``, and a ``sentence`` for a paper.
            The effect size is Cohen's d: the estimate over the pooled standard
            deviation of the compared groups or, within participants, over that of the
            differences. For a slope, it is in residual standard deviations per standard
            deviation of the variable.
        """
        level = check_number("level", level, 0.001, 0.999999)
        model = self._refittable_model()
        channels = self.ch_names, self._spectrum.ch_type
        bands = (fmin, fmax), over
        reduction = reduction_of(model, channels, (picks, minus), bands, anchor)
        return estimate_table(model, reduction, self.ch_names, level, pairs)

    def findings(self) -> "DataFrame":
        """Locate the effect by region and band. Needs the ``tables`` extra.

        .. versionadded:: 0.5

        Returns
        -------
        table : pandas.DataFrame
            A row for each distinct finding: ``comparison``, ``measure``, ``channels``,
            ``fmin`` and ``fmax`` in Hz, ``estimate`` in the measure's unit, ``ci_low``,
            ``ci_high``, ``p_adjusted`` and a ``sentence`` for a paper. The largest
            effects come first, and those in relative power that may only mirror another
            band come last. It is empty unless the test is significant.

        See Also
        --------
        plot_findings : The figure of this table.
        band_effects : Fixed regions and bands, also for a null result.
        estimate : The same for a region and a band that were chosen beforehand.

        Notes
        -----
        1. The regions are each channel, neighbourhoods of 3, 6, 12 channels and so on,
           and the whole cap. The edges of the bands are those of the classic bands, and
           some steps within them. Power without a baseline is searched both as absolute
           and as relative power.
        2. Each region and band is fitted as in :meth:`estimate`, for all pairs of
           levels.
        3. The residuals are resampled, and the largest statistic of each resample gives
           one critical value. This controls the family-wise error rate at ``alpha``,
           and makes the confidence intervals simultaneous.
        4. The most significant result is trimmed or widened to the frequencies and
           channels that have half of its largest effect. Results that overlap it with
           the same sign are set aside, and the step is repeated.

        A finding concerns the mean over its region, and does not exclude effects
        elsewhere. It was selected for its size, so its estimate is likely to be too
        large.

        References
        ----------
        Westfall and Young (1993). Resampling-based multiple testing. Wiley.
        """
        return findings_table(
            self._refittable_model(),
            self._findings,
            self.ch_names,
            self._anatomy,
            self.alpha,
        )

    def band_effects(self) -> "DataFrame":
        """Tabulate the effect by region and classic band. Needs the ``tables`` extra.

        The table is made whether or not the test is significant, so it can put bounds
        on a null result. Decide beforehand whether your claims will rest on this table
        or on :meth:`findings`, because each controls only its own family-wise error
        rate. The regions span both hemispheres, so a focal or lateralised effect can
        exceed their bounds.

        .. versionadded:: 0.6

        Returns
        -------
        table : pandas.DataFrame
            A row for each ``comparison``, ``region`` and ``band``, with its
            ``channels``, ``fmin`` and ``fmax`` in Hz, ``estimate`` in the measure's
            unit, ``ci_low``, ``ci_high`` and ``p_adjusted``. The confidence intervals
            are simultaneous over the table, at the level ``1 - alpha``.

        See Also
        --------
        findings : Search for the regions and bands of an effect.
        estimate : One region and band of your choice.

        Notes
        -----
        1. The regions are the whole cap and the frontal, central, temporal and
           posterior channels. The bands are those of delta (1-4 Hz), theta (4-8), alpha
           (8-13), beta (13-30) and gamma (30-40) that the test covers.
        2. Each region and band is fitted as in :meth:`estimate`, for all pairs of
           levels.
        3. The largest statistic in each of 2,000 fixed resamples of the residuals gives
           one critical value for the whole table.

        References
        ----------
        Westfall and Young (1993). Resampling-based multiple testing. Wiley.

        Examples
        --------
        >>> import mne_ncsde as ncsde
        >>> simulate = ncsde.simulation.simulate_raw
        >>> raw, _ = simulate("biosemi16", 120, rng=0)
        >>> a, b = raw.copy().crop(0, 60), raw.copy().crop(60)
        >>> table = ncsde.compare_spectra(a, b, rng=0, verbose=False).band_effects()
        >>> len(table), bool((table.p_adjusted > 0.05).all())
        (25, True)
        """
        model = self._refittable_model()
        return band_effects_table(model, self._band_effects, self.ch_names)

    plot_findings = as_method(lambda: viz.plot_findings)

    @cached_property
    def _findings(self) -> list[Finding]:
        model = self._refittable_model()
        if self.p_value > self.alpha:
            return []
        space = SearchSpace.of(model, self._directions, self._searches_relative_power)
        with single_blas_thread():
            return Finder(model, space, self.n_permutations, self.alpha).find()

    @cached_property
    def _band_effects(self) -> list[BandEffect]:
        with single_blas_thread():
            return band_effects(self._refittable_model(), self._anatomy, self.alpha)

    @property
    def _is_over_baseline(self) -> bool:
        has_baseline = self._refittable_model().responses.baseline is not None
        return has_baseline or self._spectrum.over_baseline

    @property
    def _searches_relative_power(self) -> bool:
        is_power = self._refittable_model().responses.measure == "power"
        return is_power and not self._is_over_baseline

    @property
    def _tested_rows(self) -> list[int]:
        """The rows of the tested channels in the average spectra."""
        known = self._spectrum.ch_names
        return [known.index(str(name)) for name in find_names(self.ch_names, known)]

    @property
    def _directions(self) -> np.ndarray:
        """The unit vectors of the tested channels, or NaN."""
        return self._spectrum.periodogram._directions[self._tested_rows]

    @property
    def _anatomy(self) -> np.ndarray:
        """The tested channels' places on a standard head, for naming regions."""
        return self._spectrum.periodogram._anatomy[self._tested_rows]

    def describe_methods(self) -> str:
        """Return a paragraph for a paper, from the settings that were used.

        Returns
        -------
        text : str
            How the data were cleaned and fitted, and what was tested and how.
        """
        return self._methods()

    def _methods(self, later_steps: Sequence[str] = ()) -> str:
        raise NotImplementedError

    def balance(self) -> "DataFrame":
        """Tabulate what else differs between the levels. Needs the ``tables`` extra.

        .. versionadded:: 0.5

        Returns
        -------
        table : pandas.DataFrame
            A row for each other column of the metadata and each recording condition,
            indexed by its name. Among the conditions, ``"Mains hum"`` is line noise,
            ``"Time cut out"`` is rejected time, and ``"Eyes subtracted"`` and
            ``"Muscle subtracted"`` are the corrected ocular and muscle artifacts. A
            column for each level holds the mean ± SD, the counts or the dates; a
            slope's variable is cut into thirds. ``p_value`` is from an analysis of
            variance or a chi-squared test for the metadata, and from the effect's own
            model for the conditions. ``warned`` marks the conditions that are
            confounded with the term. A clinical score may differ by design, so the
            metadata get no warning.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        levels = pandas.DataFrame([dict(row.by_level) for row in self._balance])
        tests = {
            "unit": [row.unit if row.name[-1:] != ")" else "" for row in self._balance],
            "p_value": [row.p_value for row in self._balance],
            "warned": [row.is_confounded for row in self._balance],
        }
        table = pandas.concat([levels, pandas.DataFrame(tests)], axis=1)
        return table.set_axis([row.name for row in self._balance])

    @property
    def _spectrum(self) -> CollectiveSpectrum:
        """Average spectra that have the tested channels."""
        raise NotImplementedError

    @property
    def _is_refittable(self) -> bool:
        if self.model is None:
            return False
        return len(self.model.responses.freqs) == len(self.freqs)

    def _refittable_model(self) -> Observations:
        if self.model is None or not self._is_refittable:
            raise ValueError(
                "This contrast was saved before version 0.5, without the spectra of "
                "its participants. Run compare_spectra again."
            )
        return self.model

    def _effect(self) -> np.ndarray:
        raise NotImplementedError

    def _effect_name(self) -> tuple[str, str]:
        """Return what the effect is called, and its unit."""
        raise NotImplementedError

    def _by_channel(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(len(self.ch_names), -1)

    def _p_at_each_value(self) -> np.ndarray:
        return np.append(self.cluster_p_values, 1.0)[self.cluster_numbers]

    def _patch_rows(self) -> list[tuple]:
        values = np.nan_to_num(self._by_channel(self._effect()))
        grid = self.freqs if self._effect().ndim > 1 else np.array([np.nan])
        rows = []
        for number in np.argsort(self.cluster_p_values, kind="stable"):
            inside = self._by_channel(
                (self.cluster_numbers == number) & self.significant
            )
            if inside.any():
                freqs = grid[inside.any(0)]
                channel, at = np.unravel_index(
                    abs(values * inside).argmax(), inside.shape
                )
                extent = freqs[0], freqs[-1], int(inside.any(1).sum())
                peak = self.ch_names[channel], grid[at]
                mean = values[inside].mean()
                rows.append((self.cluster_p_values[number], *extent, mean, *peak))
        return rows

    def _leading_part(self) -> tuple[tuple, dict[str, Any]]:
        """Return a row like a patch's for the whole head and band, and the pattern."""
        assert self.model is not None  # old files lack it, but they have only patches
        part = self.model.leading_part
        freqs = self.model.responses.cells.freqs
        band = self.freqs[[0, -1]]
        if not self.model.responses.has_freqs:
            freqs, band = np.array([np.nan]), np.full(2, np.nan)
        peak = self.ch_names[part.topography.argmax()], freqs[abs(part.curve).argmax()]
        mean = np.nanmean(self._effect())
        return (self.p_value, *band, len(self.ch_names), mean, *peak), {
            "comparison": self.model.comparisons[part.comparison].name,
            "curve": dict(zip(freqs.round(2).tolist(), part.curve.tolist())),
            "map": dict(zip(self.ch_names, part.topography.tolist())),
            "scores": dict(zip(self.model.row_names(), part.scores.tolist())),
        }

    def _fill(self, section: Section, plot_options: dict[str, Any]) -> None:
        if self._is_refittable:
            titles = plot_options.get("titles")
            figure = self.plot_findings(titles=titles, show=False)
            section.add_figure(figure, "Findings")
            findings, bands = titled_tables(self, titles)
            if len(findings):
                text = "\n".join([*findings["sentence"], FINDINGS_CAUTION])
                section.add_text(text, "Sentences")
            section.add_table(
                bands.drop(columns="channels").to_dict("list"),
                "Effects by region and band",
                f"The {100 * (1 - self.alpha):g}% confidence intervals are "
                "simultaneous.",
            )
        section.add_figure(self.plot(show=False, **plot_options), self._headline())
        section.add_facts([*self._facts(), ("Caution", CAUTION)], "Significant patches")
        if self._balance:
            levels = plot_options.get("titles") or dict(self._balance[0].by_level)
            rows = [
                (
                    row.name,
                    *(text for _, text in row.by_level),
                    row.p_value,
                    row.is_confounded,
                )
                for row in self._balance
            ]
            section.add_table(
                list(zip(["", *levels, "p", "confounded"], zip(*rows))),
                "Balance of the participants and the recording conditions",
                "Each recording condition was fitted by the same model as the spectra.",
            )
        section.add_text(self.describe_methods(), "Methods")

    _FIELDS = fields(
        "ch_names freqs cluster_numbers cluster_p_values alpha p_value statistic "
        "n_permutations excluded_freqs",
        model=_MODEL,
        balance=Field("_balance", each(Codec(tuple, lambda row: Balance(*row)))),
    )

    def _verdict(self) -> str:
        count = len(np.unique(self.cluster_numbers[self.significant]))
        patches = (
            "1 significant patch" if count == 1 else f"{count} significant patches"
        )
        if self.statistic == "patches":
            return f"p = {self.p_value:.3g}, {patches}"
        whole = f"p = {self.p_value:.3g} for the whole head and band"
        return f"{whole}, {patches}" if count else whole

    def _patch_facts(self) -> list[tuple[str, str]]:
        facts = []
        unit = self._effect_name()[1]
        if self.p_value <= self.alpha and not self.significant.any():
            facts.append(("Patches", SPREAD_OUT))
        for p, low, high, n_channels, mean, *_ in self._patch_rows():
            band = "" if np.isnan(low) else f" over {low:.3g}-{high:.3g} Hz"
            where = f"{band} in {counted(n_channels, 'channel')}"
            facts.append((f"p = {p:.3g}", f"{mean:+.3g} {unit}{where}"))
        return facts


def titled_tables(
    result: Tested, titles: Sequence[str] | None
) -> tuple["DataFrame", "DataFrame"]:
    """Return the findings and the band effects, with any other names for the levels."""
    model, names = result._refittable_model(), result.ch_names
    if titles is not None:
        model = model.with_level_names(titles)
    return (
        findings_table(model, result._findings, names, result._anatomy, result.alpha),
        band_effects_table(model, result._band_effects, names),
    )
