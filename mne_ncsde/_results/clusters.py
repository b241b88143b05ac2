"""Clusters of channels with similar spectra."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .. import viz
from .._logging import logger
from .._model.clustering import cluster_means
from .._model.grouping import check_request, group_spectra
from .._model.solvers import single_blas_thread
from .._recording.source import Recording
from .._validation import check_integer, import_extra, list_names
from .bands import Bands, describe
from .display import Described
from .fitting import fit_ncsde
from .periodogram import Periodogram
from .spectrum import CollectiveSpectrum

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class ChannelClusters(Described):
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
        return np.exp(cluster_means(self.spectrum._log_psd, self.labels))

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
        plain = _plain_names(self.n_clusters)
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
        self, report: mne.Report, title: str = "Channel clusters", **kwargs: Any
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

    def save(self, fname: str | PathLike, *, overwrite: bool = False) -> None:
        """Write clusters and spectra for :func:`read_ncsde`. Needs the ``hdf5`` extra.

        Parameters
        ----------
        fname : path-like
            The HDF5 file, by convention ending in ``-ncsde.h5``.
        overwrite : bool
            Whether to replace an existing file.
        """
        from .files import write_result  # which imports this module

        write_result(self, fname, overwrite)

    def plot(self, **kwargs: Any) -> "Figure":
        """Draw the four-panel summary; see :func:`mne_ncsde.viz.plot_summary`."""
        return viz.plot_summary(self, **kwargs)

    def plot_topomap(self, **kwargs: Any) -> "Figure":
        """Draw the map; see :func:`mne_ncsde.viz.plot_cluster_topomap`."""
        return viz.plot_cluster_topomap(self, **kwargs)

    def plot_spectra(self, **kwargs: Any) -> "Figure":
        """Draw spectra by cluster; see :func:`mne_ncsde.viz.plot_cluster_spectra`."""
        return viz.plot_cluster_spectra(self, **kwargs)

    def plot_elbow(self, **kwargs: Any) -> "Figure":
        """Draw the elbow; see :func:`mne_ncsde.viz.plot_elbow`."""
        return viz.plot_elbow(self, **kwargs)

    def plot_dendrogram(self, **kwargs: Any) -> "Figure":
        """Draw Ward's tree; see :func:`mne_ncsde.viz.plot_dendrogram`."""
        return viz.plot_dendrogram(self, **kwargs)

    def plot_scores(self, **kwargs: Any) -> "Figure":
        """Draw the scores in pairs; see :func:`mne_ncsde.viz.plot_scores`."""
        return viz.plot_scores(self, **kwargs)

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


@mne.verbose
def cluster_channels(
    spectrum_or_inst: CollectiveSpectrum | Recording | Periodogram,
    n_clusters: int | str = "auto",
    *,
    by: str = "power",
    verbose: bool | str | int | None = None,
    **fit_kw: Any,
) -> ChannelClusters:
    """Group channels whose spectra are alike.

    The same spectra always give the same labels, whatever their unit and the order of
    the channels. Any data can be cut into clusters: :func:`cluster_stability` tells
    whether they mean anything.

    Parameters
    ----------
    spectrum_or_inst : CollectiveSpectrum | mne.io.Raw | mne.Epochs | Periodogram
        Fitted spectra, or what :func:`fit_ncsde` should fit first.
    n_clusters : int | "auto"
        The number of clusters. ``"auto"`` takes the elbow of the within-cluster sum of
        squares, among 2 to 10.
    by : "power" | "shape"
        ``"power"`` compares the log-spectra, and numbers the clusters from loudest to
        quietest. ``"shape"`` first removes each channel's overall level, and numbers
        them from slowest to fastest mean frequency.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.
    **fit_kw
        Passed to :func:`fit_ncsde`, unless spectra are given.

    Returns
    -------
    clusters : ChannelClusters
        The labels, with the spectra.
    """
    spectrum = as_spectrum(spectrum_or_inst, [n_clusters], by, fit_kw)
    with single_blas_thread():
        labels, linkage, wss = group_spectra(
            spectrum._log_psd[:, spectrum._usable], n_clusters, by, spectrum.original
        )
    logger.info(
        f"Found clusters of {', '.join(map(str, np.bincount(labels)))} channels"
    )
    return ChannelClusters(
        spectrum, labels, _plain_names(labels.max() + 1), by, linkage, wss
    )


def as_spectrum(
    given: Any, counts: Sequence[int | str], by: str, fit_kw: dict[str, Any]
) -> CollectiveSpectrum:
    """Fit what is not yet fitted, once the clusterings asked for look possible."""
    if isinstance(given, CollectiveSpectrum):
        if fit_kw:
            raise TypeError(
                f"The spectra are already fitted, so {', '.join(fit_kw)} cannot apply. "
                "Pass such options to fit_ncsde."
            )
        return given
    if isinstance(given, Recording | Periodogram):
        for count in counts:
            check_request(count, by, len(given.ch_names))
    return fit_ncsde(given, **fit_kw)


def _plain_names(n_clusters: int) -> list[str]:
    return [f"Cluster {label}" for label in range(n_clusters)]
