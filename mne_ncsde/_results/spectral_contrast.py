"""Where the spectra of two conditions or groups differ."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import viz
from .._io.fields import fields
from .._report.methods_text import analysis_topics, methods_text
from .._report.statistics_text import permutation_sentences
from .._spectral.ranges import Range
from .._stats.balance import Balance
from .._stats.observations import Observations
from .._utils.wording import counted, list_names
from .base import as_method, report_method
from .collective_spectrum import CollectiveSpectrum
from .tested import Tested


@dataclass(frozen=True, eq=False, repr=False)
class SpectralContrast(Tested):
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
        The ratio of ``a`` to ``b``, in dB.
    cluster_numbers : ndarray, shape (n_channels, n_freqs)
        The number of the patch in which each value lies, or -1. A patch is a cluster of
        the cluster-based permutation test: a connected set of neighbouring channels and
        frequencies. It is unrelated to the clusters of :func:`cluster_channels`.
    cluster_p_values : ndarray, shape (n_patches,)
        The p-value of each patch, corrected for the family-wise error rate.
    p_value : float
        The p-value of the chosen statistic, over all channels and frequencies.
    statistic : "patches" | "collective"
        The test statistic; see :func:`compare_spectra`.

        .. versionadded:: 0.4
    alpha : float
        The family-wise error rate at which ``significant`` is determined.
    paired : bool
        Whether the units were permuted within pairs.
    permuted : "people" | "recordings" | "epochs" | "stretches"
        The units that were permuted. ``"people"`` means participants, and
        ``"stretches"`` means blocks of consecutive windows of a Raw.
    n_units : tuple of int
        The number of units on each side.
    n_permutations : int
        The number of permutations.
    excluded_freqs : list of tuple
        The ranges that were not tested.
    not_compared : list of str
        The channels, and in a paired test the recordings, that only one side has.
    model : object
        The design and its values, for figures and maps. Its layout may change.
    """

    _KIND, _TITLE = "contrast", "Difference between spectra"
    add_to_report = report_method("Contrast")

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
    model: Observations | None
    p_value: float
    statistic: str
    _balance: list[Balance]

    def _methods(self, later_steps: Sequence[str] = ()) -> str:
        are_groups = self.a.periodogram.settings.pooled is not None
        noun = "group" if are_groups and not self.paired else "condition"
        statistic = "a paired t" if self.paired else "Welch's t"
        compared = (
            f"Log power from {self.freqs[0]:.3g} to {self.freqs[-1]:.4g} Hz at "
            f"{counted(len(self.ch_names), 'channel')} was compared between the two "
            f"{noun}s by {statistic} statistic ({self._units()})."
        )
        sides = [analysis_topics(side, is_averaged=False) for side in (self.a, self.b)]
        steps = [compared, *permutation_sentences(self), *later_steps]
        return methods_text(sides, steps, noun)

    plot = as_method(lambda: viz.plot_contrast)

    @property
    def _spectrum(self) -> CollectiveSpectrum:
        return self.a

    def _units(self) -> str:
        n_a, n_b = self.n_units
        count = f"{n_a} pairs of" if self.paired else f"{n_a} and {n_b}"
        sides = [side.periodogram.settings for side in (self.a, self.b)]
        n_recordings = sum(settings.n_recordings for settings in sides)
        if self.permuted != "people":
            return f"{count} {self.permuted}"
        count = str(n_a) if self.paired else count
        if self.model is not None and self.model.responses.are_trials:
            n_trials = len(self.model.design.units)
            return f"{count} participants with {n_trials} epochs"
        return f"{count} participants with {n_recordings} recordings"

    def _effect(self) -> np.ndarray:
        return self.difference

    def _effect_name(self) -> tuple[str, str]:
        return "difference", "dB"

    def _headline(self) -> str:
        return f"{self._verdict()}, {self._units()}"

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Result", self._headline()),
            *self._patch_facts(),
            ("Not compared", list_names(self.not_compared, 300) or "none"),
        ]

    _FIELDS = Tested._FIELDS | fields(
        "difference paired permuted n_units not_compared",
        a=CollectiveSpectrum._codec(),
        b=CollectiveSpectrum._codec(),
    )
