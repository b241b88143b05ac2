"""Clusters of channels with similar spectra."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import viz
from .._clustering.features import weighted
from .._clustering.partition import Partition, cluster_means
from .._clustering.resampling import membership
from .._io.fields import fields
from .._model.decomposition import fit_background
from .._model.ward import nested_tree
from .._report.effect_text import p_text
from .._report.html import Section
from .._report.interpretation import (
    CAUSES,
    ClusterPeaks,
    cluster_peaks,
    descriptions,
    remedy,
    suspects,
)
from .._report.map_text import map_topics
from .._report.methods_text import methods_text, settings_facts
from .._report.tables import describe
from .._spectral.ranges import Bands, usable_bins
from .._stats.reduction import region_means
from .._stats.topography import ALPHA, MIN_PEOPLE
from .._utils.docs import fill_doc
from .._utils.missing import mean_and_margin, stacked
from .._utils.validation import import_extra
from .._utils.wording import counted, duration_text, list_names, unit_of
from .base import as_method, report_method
from .channel_map import ChannelMap, plain_names
from .collective_spectrum import CollectiveSpectrum, channel_spectra
from .group_spectra import GroupSpectra, group_if_dict, spectra_by_person
from .pooling import common_channels, group_p_value, group_table
from .regions import (
    empty_regions,
    region_members,
)
from .spectral_parameters import SpectralParameters, warn_if_poor

if TYPE_CHECKING:
    from pandas import DataFrame

# Maps of 38 real recordings agreed with those of other time spans at an ARI of 0.10
# from 1 s, 0.21 from 2 s, 0.32 from 4 s and 0.56 from 30 s. Below 0.2 is no structure.
_MIN_SECONDS = 3.0
_CAPTION = (
    "(a) The head from above, nose up. Channels in one colour have similar spectra, "
    "which does not imply connectivity. (b) Each cluster's mean spectrum, in the form "
    "that was clustered. (c) The within-cluster sum of squares for each number of "
    "clusters. (d) The dendrogram, which shows the order in which channels are merged "
    "into the clusters."
)


@dataclass(frozen=True, eq=False, repr=False)
class ChannelClusters(ChannelMap):
    """Channels grouped by their spectra, made by :func:`cluster_channels`.

    Attributes
    ----------
    spectrum : CollectiveSpectrum
        The spectra that were clustered; for a group's map, their average.
    labels : ndarray, shape (n_channels,)
        Each channel's cluster, from 0 to ``n_clusters - 1``.
    names : list of str
        Each cluster's name, as figures and tables show it.
    by : "power" | "shape" | "rhythm"
        The features on which the channels were clustered; see :func:`cluster_channels`.
    linkage : ndarray, shape (n_channels - 1, 4)
        The tree of Ward's hierarchical clustering in SciPy's format. The default method
        then moves some channels to a nearer cluster, so ``labels`` need not be a cut of
        this tree.
    wss : ndarray
        The within-cluster sum of squares when that tree is cut into 1, 2, ... up to 10
        clusters.
    spatial : float
        The strength of the smoothing over neighbours; 0 for none, as in a group's map.
    group : GroupSpectra | None
        For a group's map, the recordings from which it was made.
    applied : bool
        Whether the labels come from other data, through :meth:`apply`. Then
        ``linkage`` and ``wss`` are empty.
    """

    _KIND, _TITLE = "clusters", "Channel clusters"
    add_to_report = report_method("Channel clusters")

    by: str
    linkage: np.ndarray
    wss: np.ndarray
    spatial: float = 0.0
    group: GroupSpectra | None = None
    applied: bool = False
    _auto: bool | None = None  # whether the data chose the number; None if unknown

    @cached_property
    def suspect(self) -> dict[int, str]:
        """The labels of clusters that do not look like brain activity, with the cause.

        The cause is ``"eyes"`` for ocular artifacts, ``"muscle"`` for muscle artifacts,
        ``"reference"`` for sensors next to the reference, or ``"electrode"`` for a
        single faulty electrode.
        """
        blink_share = self.spectrum.periodogram._blink_share
        return suspects(self.spectrum, self.labels, self._directions, blink_share)

    @property
    def advice(self) -> dict[int, str]:
        """For each suspect cluster, what to do about it."""
        return {
            k: remedy(self.spectrum, self.by, why) for k, why in self.suspect.items()
        }

    @cached_property
    def descriptions(self) -> list[str]:
        """Each cluster's region and main rhythm, such as "posterior, alpha 10.2 Hz".

        The frequency is that of a visible peak of the curve that :meth:`plot` draws. A
        peak that is too narrow for a rhythm is called a narrow line. Where clusters
        share a rhythm, the largest difference from the other channels follows. In that
        text, "above the background" means above the aperiodic (1/f) component.
        """
        return descriptions(self)

    @cached_property
    def membership(self) -> np.ndarray:
        """Each channel's soft membership of each cluster, (n_channels, n_clusters).

        It falls with the distance of the channel's spectrum from the cluster's mean.
        """
        # Without spatial smoothing, which would sharpen the borders.
        curves = map_curves(self, spatial=0)
        return membership(curves, self.labels)

    @cached_property
    def label_linkage(self) -> np.ndarray:
        """A tree like ``linkage`` that has each cluster as one of its branches."""
        if self.spectrum.original is not None and not self.applied:
            return self.linkage
        curves = map_curves(self, self.spatial)
        return nested_tree(curves, self.labels)

    def apply(self, spectrum: Any) -> Any:
        """Use these clusters as regions of interest in other spectra.

        Nothing is clustered again. Do not test a difference on the same data from which
        the regions were chosen.

        .. versionadded:: 0.2

        Parameters
        ----------
        spectrum : CollectiveSpectrum | GroupSpectra | CollectiveEpochsSpectrum
            The spectra of another condition or participant. Only the channels that both
            have are used, and different spellings of one electrode's name are matched.

        Returns
        -------
        regions : ChannelClusters | GroupSpectra | CollectiveEpochsSpectrum
            For one recording, the same labels and names on its spectra. For a group or
            for epochs, a result of the same kind with a channel for each region, which
            holds the geometric mean of its members.
        """
        if isinstance(spectrum, CollectiveSpectrum):
            return self._on_spectrum(spectrum)
        return self._by_region(group_if_dict(spectrum))

    def _on_spectrum(self, spectrum: CollectiveSpectrum) -> "ChannelClusters":
        members = region_members(self._regions, spectrum)
        if lost := empty_regions(self._regions, members):
            raise ValueError(
                f"These spectra have no channel of {list_names(lost)}. Use a map with "
                "fewer clusters, or one made without the channels that are missing."
            )
        rows = np.flatnonzero(members.any(0))
        return replace(
            self,
            spectrum=spectrum._of_channels(rows),
            labels=members[:, rows].argmax(0),
            linkage=np.empty((0, 4)),
            wss=np.empty(0),
            group=None,
            applied=True,
        )

    @fill_doc
    def parameterize(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        knee: bool = False,
    ) -> SpectralParameters:
        """Separate each cluster's mean spectrum into an aperiodic component and peaks.

        .. versionadded:: 0.2

        Parameters
        ----------
        %(fmin_fmax_background)s
        %(knee)s

        Returns
        -------
        parameters : SpectralParameters
            The parameters, with a row for each cluster.
        """
        return warn_if_poor(self._parameterize(fmin, fmax, knee))

    def _parameterize(
        self, fmin: Any = None, fmax: Any = None, knee: bool = False
    ) -> SpectralParameters:
        log_psd = cluster_means(self.spectrum.log_psd, self.labels)
        log_std = cluster_means(self.spectrum._peak_error, self.labels)
        return self.spectrum._parameterize(
            fmin, fmax, knee, (self.names, log_psd, log_std)
        )

    def get_data(self) -> np.ndarray:
        """Return the geometric mean spectrum of each cluster.

        Returns
        -------
        psd : ndarray, shape (n_clusters, n_freqs)
            The power spectral density (PSD) at ``spectrum.freqs``, in V²/Hz for EEG.
        """
        return np.exp(cluster_means(self.spectrum.log_psd, self.labels))

    def confidence_interval(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """Return pointwise confidence intervals for the clusters' mean spectra.

        The clusters are taken as given. The errors of a cluster's channels are assumed
        to be fully correlated, so the intervals are conservative.

        Parameters
        ----------
        level : float
            The confidence level, between 0 and 1. The default is 0.95.

        Returns
        -------
        lower, upper : ndarray, shape (n_clusters, n_freqs)
            The limits, in the unit of :meth:`get_data`.
        """
        edges = np.log(self.spectrum.confidence_interval(level))
        lower, upper = (np.exp(cluster_means(edge, self.labels)) for edge in edges)
        return lower, upper

    @fill_doc
    def summary(self, bands: Bands | None = None) -> "DataFrame":
        """Tabulate each cluster. Needs the ``tables`` extra.

        Parameters
        ----------
        %(bands)s

        Returns
        -------
        table : pandas.DataFrame
            One row per cluster: its size; the highest peak, band powers and aperiodic
            exponent of its mean spectrum; its description; and any cause in
            ``suspect``.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        return pandas.DataFrame(self._columns(bands))

    @fill_doc
    def to_data_frame(self, bands: Bands | None = None) -> "DataFrame":
        """Tabulate each clustered channel. Needs the ``tables`` extra.

        Parameters
        ----------
        %(bands)s

        Returns
        -------
        table : pandas.DataFrame
            :meth:`CollectiveSpectrum.summary` with ``label`` and ``cluster`` columns.
        """
        table = self.spectrum.summary(bands)
        table.insert(1, "label", self.labels)
        table.insert(2, "cluster", [self.names[label] for label in self.labels])
        return table

    def describe_methods(self) -> str:
        """Return a paragraph for a paper, from the settings that were used.

        .. versionadded:: 0.2

        Returns
        -------
        text : str
            How the recording was cleaned, fitted and clustered.
        """
        return self._methods()

    def _methods(self, later_steps: Sequence[str] = ()) -> str:
        return methods_text([map_topics(self)], later_steps)

    @property
    def _units(self) -> str:
        """What is resampled to assess the map."""
        return "blocks of time" if self.group is None else "participants"

    def _fill(self, section: Section, plot_options: dict[str, Any]) -> None:
        section.add_figure(
            self.plot(show=False, **plot_options), "Map and spectra", _CAPTION
        )
        section.add_table(shown_columns(self), "Clusters", "\n".join(suspicions(self)))
        section.add_sources(self.spectrum.sources)
        section.add_facts(self._facts(), "Channels, and what was left out")
        section.add_facts(self._settings(), "Settings and versions")
        section.add_text(self.describe_methods(), "Methods")

    plot = as_method(lambda: viz.plot_summary)
    plot_gradient = as_method(lambda: viz.plot_gradient)
    plot_spectra = as_method(lambda: viz.plot_cluster_spectra)
    plot_elbow = as_method(lambda: viz.plot_elbow)
    plot_dendrogram = as_method(lambda: viz.plot_dendrogram)
    plot_scores = as_method(lambda: viz.plot_scores)

    @cached_property
    def _p_value(self) -> float | None:
        """The p-value of a group's topography; NaN with too few participants."""
        if self.group is None:
            return None
        people = list(spectra_by_person(self.group).values())
        return group_p_value(people, self.by, self._directions)

    @property
    def _caution(self) -> str:
        """Why the data do not support this map; empty if they may."""
        if self.applied:
            return ""
        if self._p_value is None:
            seconds = float(np.median(self.spectrum.seconds_used))
            # The limit was measured on brain signals. Other series may need less.
            is_other = set(self.spectrum.info.get_channel_types()) == {"misc"}
            if seconds >= _MIN_SECONDS or is_other:
                return ""
            amount = duration_text(round(seconds, 1))
            return f"This map is mostly noise, since it rests on {amount} of data."
        if self.n_clusters == 1:
            return ""
        if np.isnan(self._p_value):
            return (
                f"This map is not tested, since that needs {MIN_PEOPLE} participants."
            )
        if self._p_value > ALPHA:
            return (
                "These clusters may be chance: the participants share no significant "
                f"topography ({p_text(self._p_value)})."
            )
        return ""

    @cached_property
    def _parameters(self) -> SpectralParameters:
        return self._parameterize()

    @property
    def _rhythms(self) -> np.ndarray:
        return 10 * self._parameters.rhythms

    def _margins_between_people(self) -> np.ndarray:
        """Return the half-width of the 95% CI of a group's curves, in natural log.

        The curves are taken in the form that was clustered, because the spectra's own
        interval would include the participants' gains, which a map by shape or rhythm
        ignores. The shape is (n_clusters, n_freqs).
        """
        assert self.group is not None
        spectrum = self.spectrum
        people = list(spectra_by_person(self.group).values())
        names, rows = common_channels(people)
        table = stacked([person.log_psd for person in people], rows, len(names))
        usable = usable_bins(spectrum.freqs, spectrum.excluded_freqs)
        margins = []
        for label in range(self.n_clusters):
            curves = region_means(table[:, self.labels == label]) / np.log(10)
            curves = curves[np.isfinite(curves[:, 0])]
            ignored = curves.mean(1, keepdims=True)
            if self.by == "rhythm":
                fit = fit_background(curves[:, usable], spectrum.freqs[usable], False)
                ignored = fit.at(spectrum.freqs)
            margins.append(np.log(10) * mean_and_margin(curves - ignored)[1])
        return np.array(margins)

    @cached_property
    def _peaks(self) -> list[ClusterPeaks]:
        return cluster_peaks(self, self._rhythms, self._parameters._peaks)

    def _columns(self, bands: Bands | None, shown: bool = False) -> dict[str, Any]:
        unit = unit_of(self.spectrum.ch_type)
        parameters = self._parameters
        psd = self.get_data() * (unit.shown_scale if shown else 1)
        power_unit = unit.shown_power if shown else unit.power
        return {
            "label": np.arange(self.n_clusters),
            "cluster": self.names,
            "n_channels": np.bincount(self.labels),
            **describe(psd, self.spectrum.freqs, parameters, bands, power_unit),
            "peak (Hz)": [peaks.main_freq for peaks in self._peaks],
            "exponent": parameters.exponent,
            "description": self.descriptions,
            "suspect": [self.suspect.get(k, "") for k in range(self.n_clusters)],
        }

    def _settings(self) -> list[tuple[str, str]]:
        count = "auto" if self._auto else self.n_clusters
        clustering = {"n_clusters": count, "by": self.by, "spatial": self.spatial}
        return settings_facts(self.spectrum, clustering)

    _FIELDS = fields(
        "labels names by linkage wss spatial applied",
        auto="_auto",
        spectrum=CollectiveSpectrum._codec(),
        group=GroupSpectra._codec(),
    )

    def _headline(self) -> str:
        sizes = ", ".join(map(str, np.bincount(self.labels)))
        data = self.spectrum.periodogram._headline()
        clusters = (
            f"{counted(self.n_clusters, 'cluster')} by {self.by} ({sizes}) of {data}"
        )
        doubts = [f"{self.names[k]} ({cause})" for k, cause in self.suspect.items()]
        return f"{clusters}; suspect: {', '.join(doubts)}" if doubts else clusters

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *suspicions(self)])

    def _facts(self) -> list[tuple[str, str]]:
        members = [
            (f"{name} ({len(group)})", f"{text}: {', '.join(group)}")
            for name, text, group in zip(
                self.names, self.descriptions, self.groups.values()
            )
        ]
        smoothing = f", spatial {self.spatial:g}" if self.spatial else ""
        facts = [("Clusters", f"{self.n_clusters}, by {self.by}{smoothing}"), *members]
        if self._caution:
            facts.append(("Caution", self._caution))
        facts += [("Suspect", sentence) for sentence in suspicions(self)]
        return facts + self.spectrum._facts()


def make_clusters(
    spectrum: CollectiveSpectrum,
    chosen: Partition,
    by: str,
    spatial: float,
    group: GroupSpectra | None,
    auto: bool,
) -> ChannelClusters:
    """Wrap a partition, with plain names."""
    names = plain_names(chosen.labels.max() + 1)
    return ChannelClusters(
        spectrum,
        chosen.labels,
        names,
        by,
        chosen.linkage,
        chosen.wss,
        spatial,
        group,
        _auto=auto,
    )


def suspicions(clusters: ChannelMap) -> list[str]:
    """Return a sentence with the remedy for each suspect cluster."""
    if not isinstance(clusters, ChannelClusters):
        return []
    return [
        f"{clusters.names[label]} looks like {CAUSES[cause]}. " + clusters.advice[label]
        for label, cause in clusters.suspect.items()
    ]


def map_curves(clusters: ChannelClusters, spatial: float) -> np.ndarray:
    """Return the features from which a map was made: (n_channels, n_features)."""
    if clusters.group is None:
        return channel_spectra(clusters.spectrum).curves(clusters.by, spatial)
    people = list(spectra_by_person(clusters.group).values())
    return weighted(group_table(people, clusters.by), np.ones(len(people)))


def shown_columns(clusters: ChannelClusters) -> dict[str, Any]:
    """Return the table of clusters for a report, in the units of figures."""
    columns = clusters._columns(None, shown=True)
    del columns["label"]
    first = {name: columns.pop(name) for name in ("cluster", "description", "suspect")}
    return first | {"channels": columns.pop("n_channels")} | columns
