"""The result of a fit."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import mne
import numpy as np
from scipy import special

from .. import viz
from .._clustering.features import ChannelSpectra
from .._io.fields import Codec, Field, fields, record
from .._io.metadata import dataset_key
from .._model.solution import OriginalFit
from .._model.solvers import Solver, solve
from .._report.html import Section
from .._report.methods_text import analysis_topics, methods_text, settings_facts
from .._report.tables import describe
from .._spectral.ranges import Bands, usable_bins
from .._utils.docs import fill_doc
from .._utils.validation import check_number, import_extra
from .base import as_method, report_method
from .periodogram import PERIODOGRAM, Periodogram
from .spectra_base import Spectra

if TYPE_CHECKING:
    from pandas import DataFrame


_SOLVED = (
    *("mean", "components", "scores", "goodness_of_fit"),
    *("converged", "n_iter", "log_psd", "log_std"),
)


class Origin(NamedTuple):
    """What a group's fit knew of the recording behind one of its entries."""

    subject: str | None = None
    file: str = ""  # its path, or only its name once saved, as a path may name the user
    dataset: str = ""  # the root of its BIDS dataset, or a digest of that once saved
    is_listed: bool = False  # whether it was found in a folder, in the package's order
    warnings: tuple[str, ...] = ()


_ORIGIN = record(
    Origin,
    fields(
        "subject is_listed",
        file=Codec(lambda file: Path(file).name, str),
        dataset=Codec(dataset_key, str),
        warnings=Codec(list, tuple),
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class CollectiveSpectrum(Spectra):
    """The power spectral density (PSD) of each good channel, from :func:`fit_ncsde`.

    The natural log of the spectra is ``mean + scores @ components``, plus a small
    remainder for each channel in the default method.

    Attributes
    ----------
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz.
    mean : ndarray, shape (n_freqs,)
        The mean log-spectrum; a constant for ``method="original"``.
    components : ndarray, shape (n_components, n_freqs)
        The curves that all channels' log-spectra share. Those of the default method are
        orthonormal over the frequencies that are not excluded.
    scores : ndarray, shape (n_channels, n_components)
        Each channel's weight on each component.
    goodness_of_fit : ndarray, shape (n_channels,)
        Each channel's deviance, divided by the deviance that is expected under its true
        spectrum. It is near 1 where the model fits, and larger where it does not.
    converged : bool
        Whether the iterations met the tolerance.
    n_iter : int
        The number of iterations.
    periodogram : Periodogram
        The periodograms that were fitted.
    original : OriginalFit | None
        Θ, A, λ, df, AIC and the objective's trace, for ``method="original"``.
    log_psd, log_std : ndarray, shape (n_channels, n_freqs)
        The natural log of the spectra, and its standard error.
    over_baseline : bool
        Whether the spectra are ratios to a baseline, as in the result of a test.

        .. versionadded:: 0.4
    """

    _KIND, _TITLE = "spectrum", "Collective spectra"
    add_to_report = report_method("Collective spectra")

    freqs: np.ndarray
    mean: np.ndarray
    components: np.ndarray
    scores: np.ndarray
    goodness_of_fit: np.ndarray
    converged: bool
    n_iter: int
    periodogram: Periodogram
    original: OriginalFit | None
    log_psd: np.ndarray
    log_std: np.ndarray
    over_baseline: bool = False
    # An entry of a group carries these itself, so that no container can lose them.
    _origin: Origin = Origin()
    _baseline: "CollectiveSpectrum | None" = None  # with the same channels and grid

    @property
    def method(self) -> str:
        """``"adaptive"`` or ``"original"``."""
        return "adaptive" if self.original is None else "original"

    @property
    def n_components(self) -> int:
        """The number of shared curves."""
        return len(self.components)

    def confidence_interval(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """Return pointwise confidence intervals for the spectra.

        They are wider where the power varies between parts of the recording by more
        than chance, as the power of bursts does. Those of ``method="original"`` assume
        independent channels and a correct number of components, and are too narrow on
        EEG.

        Parameters
        ----------
        level : float
            The confidence level, between 0 and 1. The default is 0.95.

        Returns
        -------
        lower, upper : ndarray, shape (n_channels, n_freqs)
            The limits, in the unit of :meth:`get_data`.
        """
        level = check_number("level", level, 0.001, 0.999999)
        blocks = self.periodogram._blocks
        variance = self.log_std**2
        if self.original is None and len(blocks) > 1:
            extra = blocks.excess_variance()
            variance = variance + [
                np.interp(self.freqs, blocks.freqs, row) for row in extra
            ]
        margin = special.ndtri((1 + level) / 2) * np.sqrt(variance)
        return np.exp(self.log_psd - margin), np.exp(self.log_psd + margin)

    @fill_doc
    def summary(self, bands: Bands | None = None) -> "DataFrame":
        """Tabulate each channel. Needs the ``tables`` extra.

        Parameters
        ----------
        %(bands)s

        Returns
        -------
        table : pandas.DataFrame
            One row per channel: its highest peak above the aperiodic (1/f) component
            (NaN without one), band powers, scores, goodness of fit, the seconds used,
            and the aperiodic exponent with its ``r_squared``.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        parameters = self._parameterize()
        return pandas.DataFrame(
            {
                "ch_name": self.ch_names,
                **describe(
                    self.get_data(), self.freqs, parameters, bands, self.power_unit
                ),
                **{f"score_{k}": scores for k, scores in enumerate(self.scores.T)},
                "goodness_of_fit": self.goodness_of_fit,
                "seconds_used": self.seconds_used,
                "exponent": parameters.exponent,
                "r_squared": parameters.r_squared,
            }
        )

    @fill_doc
    def to_data_frame(
        self,
        picks: Any = None,
        index: str | list[str] | None = None,
        *,
        long_format: bool = False,
    ) -> "DataFrame":
        """Return the spectra as a table, as MNE does. Needs the ``tables`` extra.

        Parameters
        ----------
        %(picks_result)s
        %(index)s
        %(long_format)s

        Returns
        -------
        table : pandas.DataFrame
            A ``freq`` column in Hz, then one column per channel in the unit of
            :meth:`get_data`. In the long format, ``freq`` is followed by ``channel``,
            ``ch_type`` and ``value``.
        """
        return self._tabulate({"freq": self.freqs}, picks, index, long_format)

    def to_spectrum(self) -> "mne.time_frequency.SpectrumArray":
        """Convert to MNE's container, for its plots and statistics.

        Returns
        -------
        spectrum : mne.time_frequency.SpectrumArray
            A copy of the spectra.
        """
        return mne.time_frequency.SpectrumArray(
            self.get_data(), self._mne_info(), self.freqs.copy()
        )

    def _fill(self, section: Section, plot_options: dict[str, Any]) -> None:
        section.add_figure(self.plot(show=False, **plot_options), "Spectra")
        section.add_sources(self.sources)
        section.add_facts(self._facts(), "Data and fit")
        section.add_facts(settings_facts(self, {}), "Settings and versions")
        section.add_text(self.describe_methods(), "Methods")

    def describe_methods(self) -> str:
        """Return a paragraph for a paper, from the settings that were used.

        .. versionadded:: 0.2

        Returns
        -------
        text : str
            What was done to the recording, and with which versions.
        """
        return methods_text([analysis_topics(self)])

    plot = as_method(lambda: viz.plot_spectra)
    plot_topomap = as_method(lambda: viz.plot_band_topomaps)
    plot_channel = as_method(lambda: viz.plot_channel)
    plot_components = as_method(lambda: viz.plot_components)

    def _of_channels(self, rows: np.ndarray) -> "CollectiveSpectrum":
        original = self.original
        return replace(
            self,
            scores=self.scores[rows],
            goodness_of_fit=self.goodness_of_fit[rows],
            periodogram=self.periodogram._of_channels(rows),
            original=original and replace(original, scores=original.scores[rows]),
            log_psd=self.log_psd[rows],
            log_std=self.log_std[rows],
            _baseline=self._baseline and self._baseline._of_channels(rows),
        )

    def _of_subject(self, subject: str | None) -> "CollectiveSpectrum":
        return replace(self, _origin=self._origin._replace(subject=subject))

    _FIELDS = fields(
        "freqs mean components scores goodness_of_fit converged n_iter log_psd "
        "log_std over_baseline",
        origin=Field("_origin", _ORIGIN),
        baseline=Field(
            "_baseline",
            Codec(
                lambda baseline: CollectiveSpectrum._codec().write(baseline),
                lambda state: CollectiveSpectrum._codec().read(state),
            ),
        ),
        periodogram=PERIODOGRAM,
        original=record(
            OriginalFit,
            fields(
                "basis penalty theta scores log_scale smoothing df aic objective "
                "aic_path wss"
            ),
        ),
    )

    def _headline(self) -> str:
        state = "" if self.converged else ", NOT converged"
        return f"{self.periodogram._headline()}, {self.n_components} components{state}"

    def _facts(self) -> list[tuple[str, str]]:
        state = "converged" if self.converged else "NOT converged"
        worst = int(self.goodness_of_fit.argmax())
        facts = [
            *self.periodogram._facts(),
            ("Method", f"{self.method}, {state} after {self.n_iter} iterations"),
            ("Components", str(self.n_components)),
            (
                "Goodness of fit (1 is good)",
                f"median {np.median(self.goodness_of_fit):.2f}, "
                f"worst {self.goodness_of_fit[worst]:.2f} at {self.ch_names[worst]}",
            ),
        ]
        if (fit := self.original) is not None:
            facts.append(
                ("λ, df, AIC", f"{fit.smoothing:.4g}, {fit.df:.1f}, {fit.aic:.1f}")
            )
        return facts


def fit_periodogram(periodogram: Periodogram, solver: Solver) -> CollectiveSpectrum:
    """Fit a periodogram, and return the solution as a result."""
    solution = solve(solver, periodogram._ordinates())
    settings = replace(periodogram.settings, solver=dict(vars(solver)))
    return CollectiveSpectrum(
        **{name: getattr(solution, name) for name in (*_SOLVED, "original")},
        freqs=periodogram.freqs,
        periodogram=replace(periodogram, settings=settings),
    )


def channel_spectra(spectrum: CollectiveSpectrum) -> ChannelSpectra:
    """Return the parts of a fit that clustering needs."""
    usable = usable_bins(spectrum.freqs, spectrum.excluded_freqs)
    return ChannelSpectra(
        spectrum.ch_names,
        spectrum.freqs[usable],
        spectrum.log_psd[:, usable],
        spectrum.log_std[:, usable],
        spectrum.periodogram._directions,
    )
