"""Where the spectra of two conditions or groups differ."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import viz
from .._docs import fill_doc
from .._report.html import Section
from .._spectral.ranges import Range
from .._validation import import_extra
from .._wording import counted, list_names
from .base import Described, Saved, as_method, attributes, entries
from .collective_spectrum import CollectiveSpectrum

if TYPE_CHECKING:
    from mne import Report
    from pandas import DataFrame


_STORED = (
    *("ch_names", "freqs", "difference", "cluster_numbers", "cluster_p_values"),
    *("alpha", "paired", "permuted", "n_units", "n_permutations", "excluded_freqs"),
    "not_compared",
)
_CAUTION = (
    "A significant cluster shows that the spectra differ somewhere. It does not prove "
    "a difference at each channel and frequency within it, nor that there is none "
    "outside."
)
_CLUSTER_COLUMNS = (
    *("p_value", "from (Hz)", "to (Hz)", "n_channels", "mean difference (dB)"),
    *("largest at", "largest at (Hz)"),
)


@dataclass(frozen=True, eq=False, repr=False)
class SpectralContrast(Described, Saved):
    """The difference between two spectra and its test, made by :func:`compare_spectra`.

    .. versionadded:: 0.2

    Attributes
    ----------
    a, b : CollectiveSpectrum
        The spectra of each side; for groups, their averages.
    ch_names : list of str
        The channels that both sides have.
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz.
    difference : ndarray, shape (n_channels, n_freqs)
        ``a`` over ``b``, in dB.
    cluster_numbers : ndarray, shape (n_channels, n_freqs)
        The test's cluster in which each value lies, or -1.
    cluster_p_values : ndarray, shape (n_clusters,)
        The family-wise p-value of each of those.
    alpha : float
        The level for ``significant``.
    paired : bool
        Whether the units were permuted within pairs.
    permuted : "recordings" | "epochs" | "stretches"
        What the units were.
    n_units : tuple of int
        How many each side had.
    n_permutations : int
        The number of permutations.
    excluded_freqs : list of tuple
        The ranges that were not tested.
    not_compared : list of str
        The channels, and in a paired test the recordings, that only one side has.
    """

    _KIND, _TITLE = "contrast", "Difference between spectra"

    a: CollectiveSpectrum
    b: CollectiveSpectrum
    ch_names: list[str]
    freqs: np.ndarray
    difference: np.ndarray
    cluster_numbers: np.ndarray
    cluster_p_values: np.ndarray
    alpha: float
    paired: bool
    permuted: str
    n_units: tuple[int, int]
    n_permutations: int
    excluded_freqs: list[Range]
    not_compared: list[str]

    @property
    def p_value(self) -> float:
        """The chance of so large a cluster anywhere, if the sides do not differ."""
        return float(self.cluster_p_values.min(initial=1))

    @property
    def significant(self) -> np.ndarray:
        """Whether each value of ``difference`` lies in a significant cluster."""
        return self._p_at_each_value() <= self.alpha

    def summary(self) -> "DataFrame":
        """Tabulate the significant clusters. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            For each, its p-value, extent, mean difference and largest difference.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        return pandas.DataFrame(self._cluster_rows(), columns=_CLUSTER_COLUMNS)

    def to_data_frame(self) -> "DataFrame":
        """Tabulate every channel and frequency. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            ``ch_name``, ``freq``, the difference, the p-value of the cluster that holds
            it (1 outside all), and ``significant``.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        columns = {
            "ch_name": np.repeat(self.ch_names, len(self.freqs)),
            "freq": np.tile(self.freqs, len(self.ch_names)),
            "difference (dB)": self.difference.ravel(),
            "cluster_p_value": self._p_at_each_value().ravel(),
            "significant": self.significant.ravel(),
        }
        return pandas.DataFrame(columns)

    def describe_methods(self) -> str:
        """Return a sentence for a paper, from the settings that were used.

        Returns
        -------
        text : str
            What was tested, and how.
        """
        statistic = "paired t" if self.paired else "Welch's t"
        return (
            f"Log power from {self.freqs[0]:.3g} to {self.freqs[-1]:.4g} Hz was "
            f"compared over {counted(len(self.ch_names), 'channel')} by a two-sided "
            f"cluster permutation test ({statistic}, clusters formed at p < 0.05 over "
            f"neighbouring channels and frequencies, {self.n_permutations} "
            f"permutations of {self._units()}, family-wise α = {self.alpha:g})."
        )

    @fill_doc
    def add_to_report(
        self, report: "Report", title: str = "Contrast", **kwargs: Any
    ) -> None:
        """Add the figure, the significant clusters and the method to a report.

        Parameters
        ----------
        %(report)s
        %(title)s
        **kwargs
            Passed to :meth:`plot`.
        """
        section = Section(report, title)
        section.add_figure(self.plot(show=False, **kwargs), "Difference")
        section.add_facts(self._facts(), "Significant clusters")
        section.add_text(f"{self.describe_methods()}\n{_CAUTION}", "Method")

    plot = as_method(lambda: viz.plot_contrast)

    def _p_at_each_value(self) -> np.ndarray:
        return np.append(self.cluster_p_values, 1.0)[self.cluster_numbers]

    def _units(self) -> str:
        n_a, n_b = self.n_units
        count = f"{n_a} pairs of" if self.paired else f"{n_a} and {n_b}"
        return f"{count} {self.permuted}"

    def _cluster_rows(self) -> list[tuple]:
        rows = []
        for number in np.argsort(self.cluster_p_values, kind="stable"):
            inside = (self.cluster_numbers == number) & self.significant
            if inside.any():
                freqs = self.freqs[inside.any(0)]
                largest = abs(self.difference * inside).argmax()
                channel, at = np.unravel_index(largest, inside.shape)
                extent = freqs[0], freqs[-1], int(inside.any(1).sum())
                peak = self.ch_names[channel], self.freqs[at]
                mean = self.difference[inside].mean()
                rows.append((self.cluster_p_values[number], *extent, mean, *peak))
        return rows

    def _to_state(self) -> dict[str, Any]:
        return attributes(self, _STORED) | {
            "a": self.a._to_state(),
            "b": self.b._to_state(),
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "SpectralContrast":
        a, b = (CollectiveSpectrum._from_state(state[side]) for side in "ab")
        return cls(a, b, **entries(state, _STORED))

    def _headline(self) -> str:
        found = counted(
            int((self.cluster_p_values <= self.alpha).sum()), "significant cluster"
        )
        return f"p = {self.p_value:.3g}, {found}, {self._units()}"

    def _facts(self) -> list[tuple[str, str]]:
        clusters = [
            (
                f"p = {p:.3g}",
                f"{mean:+.1f} dB over {low:.3g}-{high:.3g} Hz in {n} channels",
            )
            for p, low, high, n, mean, *_ in self._cluster_rows()
        ]
        return [
            ("Result", self._headline()),
            *clusters,
            ("Not compared", list_names(self.not_compared, 300) or "none"),
        ]
