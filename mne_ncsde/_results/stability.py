"""How far a cluster map can be trusted."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import viz
from .._validation import list_names
from .clusters import ChannelClusters
from .display import Described

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_ARI, _LEAST_CORRELATION = 0.2, 0.35
_STABLE_ARI, _DOUBTFUL = 0.8, 0.8


@dataclass(frozen=True, eq=False, repr=False)
class ClusterStability(Described):
    """How well clusters repeat, made by :func:`cluster_stability`.

    Attributes
    ----------
    clusters : ChannelClusters
        The clusters of all the data.
    confidence : ndarray, shape (n_channels,)
        The share of resamples in which each channel stayed in its cluster.
    split_half_ari : float
        The mean adjusted Rand index between the clusters of two halves of the data.
    split_half_correlation : float
        How well the differences between the channels' spectra repeat from one half to
        the other. Neighbours that only share noise can reach some ARI, but not this.
    """

    clusters: ChannelClusters
    confidence: np.ndarray
    split_half_ari: float
    split_half_correlation: float

    @property
    def ch_names(self) -> list[str]:
        """The channels, in the order of ``confidence``."""
        return self.clusters.ch_names

    @property
    def has_structure(self) -> bool:
        """Whether the halves reach an ARI of 0.2 and a correlation of 0.35."""
        return (
            self.split_half_ari >= _LEAST_ARI
            and self.split_half_correlation >= _LEAST_CORRELATION
        )

    @property
    def verdict(self) -> str:
        """The finding in plain words."""
        if not self.has_structure:
            return "no structure: the clusters do not repeat; do not interpret the map"
        if self.split_half_ari < _STABLE_ARI:
            return "partly stable: the borders between clusters are uncertain"
        return "stable"

    def plot(self, **kwargs: Any) -> "Figure":
        """Draw the map with doubtful channels faded.

        See :func:`mne_ncsde.viz.plot_cluster_topomap`.
        """
        return viz.plot_cluster_topomap(
            self.clusters, confidence=self.confidence, **kwargs
        )

    def _headline(self) -> str:
        agreement = f"split-half ARI {self.split_half_ari:.2f}"
        return f"{self.clusters.n_clusters} clusters, {agreement}, {self.verdict}"

    def _facts(self) -> list[tuple[str, str]]:
        doubtful = [
            name
            for name, share in zip(self.ch_names, self.confidence)
            if share < _DOUBTFUL
        ]
        return [
            ("Clusters", str(self.clusters.n_clusters)),
            ("Verdict", self.verdict),
            ("Split-half ARI", f"{self.split_half_ari:.2f}"),
            ("Split-half correlation", f"{self.split_half_correlation:.2f}"),
            (f"Confidence below {_DOUBTFUL}", list_names(doubtful, 300) or "none"),
        ]
