"""Clusters of channels with similar spectra."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .. import viz
from .._clustering.kmeans import cluster_means
from .._validation import check_integer, import_extra, list_names
from .columns import Bands, describe
from .display import Described
from .plotting import as_method
from .saving import Saved, attributes, entries
from .spectrum import CollectiveSpectrum

if TYPE_CHECKING:
    from pandas import DataFrame

_STORED = ("labels", "names", "by", "linkage", "wss")


@dataclass(frozen=True, eq=False, repr=False)
class ChannelClusters(Described, Saved):
    """Channels grouped by their spectra, made by :func:`cluster_channels`.

    Attributes
    ----------
    spectrum : CollectiveSpectrum
        The spectra that were clustered.
    labels : ndarray, shape (n_channels,)
        Each channel's cluster, from 0 to ``n_clusters - 1``.
    names : list of str
        Each cluster's name, as figures and tables show it.
    by : "power" | "shape"
        What the clusters are based on.
    linkage : ndarray, shape (n_channels - 1, 4)
        Ward's tree in SciPy's format. The default method then moves some channels to
        a nearer cluster, so ``labels`` need not be a cut of it.
    wss : ndarray
        The within-cluster sum of squares of Ward's 1, 2, ... up to 10 clusters.
    """

    _KIND = "clusters"

    spectrum: CollectiveSpectrum
    labels: np.ndarray
    names: list[str]
    by: str
    linkage: np.ndarray
    wss: np.ndarray

    @property
    def ch_names(self) -> list[str]:
        """The channels, in the order of ``labels``."""
        return self.spectrum.ch_names

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return len(self.names)

    @property
    def groups(self) -> dict[int, list[str]]:
        """The channel names under each label."""
        names = self.ch_names
        return {
            label: [names[i] for i in np.flatnonzero(self.labels == label)]
            for label in range(self.n_clusters)
        }

    def get_picks(self, inst: Any) -> dict[str, list[int]]:
        """Return the groups as :func:`mne.channels.combine_channels` takes them.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            Anything with these channels, in any order.

        Returns
        -------
        groups : dict
            For each cluster's name, the indices of its channels in ``inst``.
        """
        if missing := [name for name in self.ch_names if name not in inst.ch_names]:
            raise ValueError(
                f"inst lacks the clustered channels {list_names(missing)}."
            )
        return {
            name: [inst.ch_names.index(member) for member in members]
            for name, members in zip(self.names, self.groups.values())
        }

    def get_data(self) -> np.ndarray:
        """Return the geometric mean spectrum of each cluster.

        Returns
        -------
        psd : ndarray, shape (n_clusters, n_freqs)
            At ``spectrum.freqs``; in V²/Hz for EEG.
        """
        return np.exp(cluster_means(self.spectrum.log_psd, self.labels))

    def confidence_interval(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """Return pointwise bands for the mean spectra, taking the clusters as given.

        The errors of a cluster's channels are taken to be wholly shared, so the bands
        are on the wide side.

        Parameters
        ----------
        level : float
            The share of true values that the bands should cover, between 0 and 1.

        Returns
        -------
        lower, upper : ndarray, shape (n_clusters, n_freqs)
            The edges, in the unit of :meth:`get_data`.
        """
        edges = np.log(self.spectrum.confidence_interval(level))
        lower, upper = (np.exp(cluster_means(edge, self.labels)) for edge in edges)
        return lower, upper

    def rename(self, mapping: Mapping[int, str]) -> "ChannelClusters":
        """Return a copy in which clusters have other names.

        Parameters
        ----------
        mapping : dict
            From label to new name, such as ``{0: "posterior"}``.

        Returns
        -------
        clusters : ChannelClusters
            The renamed copy.
        """
        names = list(self.names)
        for label, name in mapping.items():
            names[check_integer("A label", label, 0, self.n_clusters - 1)] = str(name)
        if len(set(names)) < len(names):
            raise ValueError(f"Each cluster needs a name of its own; got {names}.")
        return replace(self, names=names)

    def reorder(self, order: Sequence[int]) -> "ChannelClusters":
        """Return a copy in which clusters have other labels, and so other colours.

        Parameters
        ----------
        order : list of int
            The present labels in their new order. Given names move along.

        Returns
        -------
        clusters : ChannelClusters
            The reordered copy.
        """
        if sorted(order) != list(range(self.n_clusters)):
            raise ValueError(
                f"order must hold each label from 0 to {self.n_clusters - 1} once; got "
                f"{order}."
            )
        plain = plain_names(self.n_clusters)
        names = [
            plain[new] if self.names[old] in plain else self.names[old]
            for new, old in enumerate(order)
        ]
        return replace(self, labels=np.argsort(order)[self.labels], names=names)

    def summary(self, bands: Bands | None = None) -> "DataFrame":
        """Tabulate each cluster. Needs the ``tables`` extra.

        Parameters
        ----------
        bands : dict | None
            As in :meth:`CollectiveSpectrum.summary`.

        Returns
        -------
        table : pandas.DataFrame
            One row per cluster: its size, and the most prominent peak and the band
            powers of its mean spectrum.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        spectrum = self.spectrum
        return pandas.DataFrame(
            {
                "label": np.arange(self.n_clusters),
                "cluster": self.names,
                "n_channels": np.bincount(self.labels),
                **describe(self.get_data(), spectrum.freqs, bands, spectrum.power_unit),
            }
        )

    def to_data_frame(self) -> "DataFrame":
        """Tabulate each clustered channel. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            :meth:`CollectiveSpectrum.summary` with ``label`` and ``cluster`` columns.
        """
        table = self.spectrum.summary()
        table.insert(1, "label", self.labels)
        table.insert(2, "cluster", [self.names[label] for label in self.labels])
        return table

    def add_to_report(
        self, report: "mne.Report", title: str = "Channel clusters", **kwargs: Any
    ) -> None:
        """Add the summary figure, the clusters and what was left out to a report.

        Parameters
        ----------
        report : mne.Report
            The report to extend.
        title : str
            The title of the new section.
        **kwargs
            Passed to :meth:`plot`.
        """
        self._add_to_report(report, title, self.plot(show=False, **kwargs))

    plot = as_method(viz.plot_summary)
    plot_topomap = as_method(viz.plot_cluster_topomap)
    plot_spectra = as_method(viz.plot_cluster_spectra)
    plot_elbow = as_method(viz.plot_elbow)
    plot_dendrogram = as_method(viz.plot_dendrogram)
    plot_scores = as_method(viz.plot_scores)

    def _to_state(self) -> dict[str, Any]:
        return attributes(self, _STORED) | {"spectrum": self.spectrum._to_state()}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "ChannelClusters":
        spectrum = CollectiveSpectrum._from_state(state["spectrum"])
        return cls(spectrum, **entries(state, _STORED))

    def _headline(self) -> str:
        sizes = ", ".join(map(str, np.bincount(self.labels)))
        data = self.spectrum.periodogram._headline()
        return f"{self.n_clusters} clusters by {self.by} ({sizes}) of {data}"

    def _facts(self) -> list[tuple[str, str]]:
        members = [
            (f"{name} ({len(group)})", ", ".join(group))
            for name, group in zip(self.names, self.groups.values())
        ]
        return [
            ("Clusters", f"{self.n_clusters}, by {self.by}"),
            *members,
            *self.spectrum._facts(),
        ]


def plain_names(n_clusters: int) -> list[str]:
    """Return the names of clusters that were given none."""
    return [f"Cluster {label}" for label in range(n_clusters)]
