"""Clusters of channels whose spectra change alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from .. import viz
from .._clustering.effect_features import EffectResampler
from .._clustering.features import required_neighbours
from .._io.fields import fields
from .._report.html import Section
from .._report.map_text import count_sentence
from .._stats.linear_model import coefficients, infer, reduced_residuals
from .._stats.observations import Observations
from .._stats.reduction import region_means
from .._stats.responses import MEASURES
from .._utils.logging import warn
from .._utils.validation import check_number, import_extra
from .._utils.wording import counted
from .base import as_method, of_kinds, report_method
from .channel_map import ChannelMap
from .group_spectra import GroupSpectra, group_if_dict
from .joining import people_of
from .spectral_contrast import SpectralContrast
from .spectral_effect import SpectralEffect

if TYPE_CHECKING:
    from pandas import DataFrame

# This fraction of the mean variance is added to each variance before whitening. Two
# clusters then find a posterior increase in nearly every study of real recordings,
# against a third of the studies without whitening.
_RIDGE = 0.2
NO_EFFECT, UNIFORM, VARIES = "no effect", "uniform", "varies"
_VERDICTS = {
    NO_EFFECT: "The test found no effect, so this map and its intervals show only "
    "chance variation.",
    UNIFORM: "The effect is similar at all channels, so any borders are due to chance.",
    VARIES: "The map is descriptive, and is not a test. Its clusters were chosen from "
    "these data, which inflates their effects: do not test them on the same data.",
}


@dataclass(frozen=True, eq=False, repr=False)
class EffectClusters(ChannelMap):
    """Channels grouped by how their spectra change, made by :func:`cluster_channels`.

    The map is descriptive, and is not a test. See :doc:`/guide/statistics`.

    .. versionadded:: 0.4

    Attributes
    ----------
    spectrum : CollectiveSpectrum
        The average spectra, with the channels' positions.
    labels : ndarray, shape (n_channels,)
        Each channel's cluster, from the largest effect to the smallest.
    names : list of str
        Each cluster's name.
    effect : SpectralEffect | SpectralContrast
        The result that was clustered.
    comparison : str
        The signed effect that is mapped, such as ``"group: control minus patient"``.
    spatial : float
        The strength of the smoothing: how many times each channel was averaged with its
        neighbours.
    verdict : "varies" | "uniform" | "no effect"
        ``"no effect"`` if the effect was not significant. Otherwise ``"varies"`` if it
        differs between the channels by more than chance, and ``"uniform"`` if it does
        not.
    """

    _KIND, _TITLE = "effect clusters", "Map of an effect"
    add_to_report = report_method("Map of the effect")

    effect: SpectralEffect | SpectralContrast
    comparison: str
    spatial: float
    verdict: str
    _weights: np.ndarray  # of the term's coefficients
    _auto: bool

    @property
    def freqs(self) -> np.ndarray:
        """The frequencies of the curves in Hz; one NaN for a measure without any."""
        responses = self._model.responses
        return responses.cells.freqs if responses.has_freqs else np.array([np.nan])

    @property
    def unit(self) -> str:
        """The unit of the effect: dB for power."""
        return MEASURES[self._model.responses.measure][1]

    @property
    def caution(self) -> str:
        """How far the map may be trusted, in words."""
        return _VERDICTS[self.verdict]

    @property
    def without_effect(self) -> list[int]:
        """The labels of clusters whose 95% CI includes zero at every frequency."""
        is_clear = np.prod(self.confidence_interval(), 0) > 0
        return np.flatnonzero(~is_clear.any(1)).tolist()

    @cached_property
    def descriptions(self) -> list[str]:
        """Each cluster's region and effect, such as "central, -2.1 dB at 9-25 Hz".

        The band is where the cluster differs most clearly from the other channels.
        """
        texts = []
        for label in self.groups:
            parts = ["all channels" if self.n_clusters == 1 else self._place(label)]
            parts += [self._change(label, cells) for cells in self._bands(label)]
            if label in self.without_effect:
                parts.append("no clear effect")
            texts.append(", ".join(filter(None, parts)))
        return texts

    def get_data(self) -> np.ndarray:
        """Return each cluster's effect.

        Returns
        -------
        effect : ndarray, shape (n_clusters, n_freqs)
            At ``freqs``, in dB for power.
        """
        return self._fits[0].copy()

    def confidence_interval(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """Return pointwise confidence intervals for the clusters' effects.

        They come from the variation between participants, and take the map as given.

        Parameters
        ----------
        level : float
            The confidence level, between 0 and 1. The default is 0.95.

        Returns
        -------
        lower, upper : ndarray, shape (n_clusters, n_freqs)
            The limits, in the unit of :meth:`get_data`.
        """
        estimates, errors, dof = self._fits
        level = check_number("level", level, 0.001, 0.999999)
        margins = special.stdtrit(dof, (1 + level) / 2) * errors
        return estimates - margins, estimates + margins

    def apply(self, spectrum: Any) -> Any:
        """Use these clusters as regions of interest in other data.

        Parameters
        ----------
        spectrum : CollectiveSpectrum | GroupSpectra | CollectiveEpochsSpectrum
            The spectra of other participants or runs. A group that includes the map's
            own participants gives a warning.

        Returns
        -------
        regions : CollectiveSpectrum | GroupSpectra | CollectiveEpochsSpectrum
            A result of the same kind, with a channel for each cluster.
        """
        target = group_if_dict(spectrum)
        training_people = set(self._model.people or ())
        is_group = isinstance(target, GroupSpectra)
        if is_group and training_people & set(people_of(target)):
            warn(
                "These regions were chosen for their effect in the same participants. "
                "A test of them on the same recordings is circular, and its p-value is "
                "too small."
            )
        return self._by_region(target)

    def summary(self) -> "DataFrame":
        """Tabulate each cluster. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            One row per cluster: its size, its largest effect and the frequency of that
            effect, and its description.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        effects = np.nan_to_num(self.get_data())
        at = abs(effects).argmax(1)
        columns = {
            "label": np.arange(self.n_clusters),
            "cluster": self.names,
            "n_channels": np.bincount(self.labels),
            f"largest effect ({self.unit})": effects[np.arange(len(at)), at],
            "at (Hz)": self.freqs[at],
            "description": self.descriptions,
        }
        return pandas.DataFrame(columns)

    def to_data_frame(self) -> "DataFrame":
        """Tabulate each channel. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            ``ch_name``, the ``comparison``, and its cluster's row of :meth:`summary`.
        """
        table = self.summary().iloc[self.labels].reset_index(drop=True)
        table.insert(0, "ch_name", self.ch_names)
        table.insert(1, "comparison", self.comparison)
        return table

    def describe_methods(self) -> str:
        """Return a paragraph for a paper, from the settings that were used.

        Returns
        -------
        text : str
            The test, and how its effect was clustered.
        """
        return self._methods()

    def _methods(self, later_steps: Sequence[str] = ()) -> str:
        return self.effect._methods([self._mapping_sentences(), *later_steps])

    @property
    def _units(self) -> str:
        """What is resampled to assess the map."""
        return "trials" if self._model.people is None else "participants"

    def _mapping_sentences(self) -> str:
        smoothed = ", averaged with similar neighbours," if self.spatial else ""
        mapping = (
            f"To describe the effect ({self.comparison}), the channels{smoothed} were "
            "clustered on the three leading components of its whitened spectrum, by "
            "Ward's method followed by k-means."
        )
        return f"{mapping} {count_sentence(self.n_clusters, self._auto)}"

    def _fill(self, section: Section, plot_options: dict[str, Any]) -> None:
        section.add_figure(self.plot(show=False, **plot_options), self.comparison)
        section.add_facts(self._facts(), "Clusters")
        section.add_text(self._mapping_sentences(), "Methods")

    plot = as_method(lambda: viz.plot_effect_map)

    @cached_property
    def _model(self) -> Observations:
        """The effect's model of the channels on the map."""
        assert self.effect.model is not None
        model = self.effect.model
        if len(self.labels) == len(self.effect.ch_names):
            return model
        rows = np.flatnonzero(model.is_estimable)
        return replace(model, responses=model.responses.of_channels(rows))

    @cached_property
    def _tested(self) -> np.ndarray:
        return self._model.responses.tested()

    @cached_property
    def _fits(self) -> np.ndarray:
        """The estimates, errors and degrees of freedom: (3, n_clusters, n_freqs)."""
        means = [region_means(self._tested[:, self.labels == k]) for k in self.groups]
        return np.stack([self._fit(values) for values in means], 1)

    def _fit(self, values: np.ndarray) -> np.ndarray:
        """Turn (n_rows, n_freqs) into estimates, errors and degrees of freedom."""
        fits = np.full((3, values.shape[1]), np.nan)
        for cell, column in enumerate(values.T):
            if fit := infer(self._model.design, column, self._weights[None]):
                fits[:, cell] = fit.estimate[0], fit.error[0], fit.dof[0]
        return fits

    def _bands(self, label: int) -> list[slice]:
        """Return where a cluster differs from the rest, and any larger clear effect."""
        effect, errors, _ = np.nan_to_num(self._fits[:, label])
        is_clear = np.prod(self.confidence_interval(), 0)[label] > 0
        sizes = abs(effect) * (1e-9 + is_clear)  # so that a clear effect comes first
        largest = _around(effect, int(sizes.argmax()))
        inside = self.labels == label
        if inside.all():
            return [largest]
        sides = (region_means(self._tested[:, side]) for side in (inside, ~inside))
        gaps, errors, _ = np.nan_to_num(self._fit(np.subtract(*sides)))
        place = int(abs(gaps / (errors + 1e-300)).argmax())
        # A mean over a rise and a fall would describe neither.
        distinct = _around(gaps * (effect * effect[place] >= 0), place)
        is_apart = largest.stop <= distinct.start or distinct.stop <= largest.start
        is_larger = abs(effect[largest].mean()) > abs(effect[distinct].mean())
        if is_clear.any() and is_apart and is_larger:
            return [distinct, largest]
        return [distinct]

    def _change(self, label: int, cells: slice) -> str:
        size = f"{self._fits[0, label, cells].mean():+.2g} {self.unit}"
        if np.isnan(self.freqs[0]):
            return size
        edges = dict.fromkeys(f"{freq:.0f}" for freq in self.freqs[cells][[0, -1]])
        return f"{size} at {'-'.join(edges)} Hz"

    _FIELDS = fields(
        "labels names comparison spatial verdict _weights _auto",
        effect=of_kinds(SpectralEffect, SpectralContrast),
    )

    @classmethod
    def _from_fields(cls, **values: Any) -> "EffectClusters":
        effect = values["effect"]
        # Before version 0.6, a map also had the channels without an estimate.
        has_all = len(values["labels"]) == len(effect.ch_names)
        spectrum = effect._spectrum.pick(effect.ch_names) if has_all else None
        return cls(spectrum or spectrum_of(effect), **values)

    def _headline(self) -> str:
        sizes = ", ".join(map(str, np.bincount(self.labels)))
        doubt = "" if self.verdict == VARIES else f"; {self.verdict}"
        count = counted(self.n_clusters, "cluster")
        return f"{count} ({sizes}) of {self.comparison}{doubt}"

    def _facts(self) -> list[tuple[str, str]]:
        members = zip(self.names, self.descriptions, self.groups.values())
        return [
            ("Effect", self.comparison),
            *(
                (name, f"{text}: {', '.join(channels)}")
                for name, text, channels in members
            ),
            ("Caution", self.caution),
        ]


def _around(curve: np.ndarray, place: int) -> slice:
    """Return the range around an index in which a curve keeps half of its value."""
    is_low = np.r_[True, curve * curve[place] < curve[place] ** 2 / 2, True]
    ends = np.flatnonzero(is_low) - 1
    after = ends.searchsorted(place)
    return slice(ends[after - 1] + 1, ends[after])


def spectrum_of(effect: SpectralEffect | SpectralContrast) -> Any:
    """Return the average spectra of the channels at which the effect is estimated."""
    assert effect.model is not None
    names = compress(effect.ch_names, effect.model.is_estimable)
    return effect._spectrum.pick(list(names))


def effect_resampler(clusters: EffectClusters) -> EffectResampler:
    """Return an object that gives a map's features for any weights of participants.

    The features are the effect's differences between channels, whitened as in the
    collective test.
    """
    design = clusters._model.design.merged
    values = clusters._model.design.merge(clusters._tested)
    values = values - region_means(values)[:, None]
    residuals = reduced_residuals(design, values).reshape(-1, values.shape[2])
    residuals = residuals[np.isfinite(residuals[:, 0])]
    variances, axes = np.linalg.eigh(residuals.T @ residuals)
    whitening = axes / np.sqrt(variances + _RIDGE * variances.mean() + 1e-300) @ axes.T

    def effect(sample_weight: np.ndarray) -> np.ndarray:
        fitted = np.nan_to_num(coefficients(design, values, sample_weight))
        return np.tensordot(clusters._weights, fitted, 1)

    neighbours = None
    if clusters.spatial:
        neighbours = required_neighbours(clusters._directions, clusters.ch_names)
    return EffectResampler(
        effect, whitening, design.n_units, neighbours, clusters.spatial
    )
