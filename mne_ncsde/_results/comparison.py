"""Two cluster maps side by side."""

from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from .. import viz
from .._logging import logger
from .._model.clustering import match_labels
from .._validation import list_names
from .clusters import ChannelClusters
from .display import Described

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ClusterComparison(Described):
    """How two clusterings differ, made by :func:`compare_clusters`.

    Attributes
    ----------
    a, b : ChannelClusters
        The clusterings, as they were given.
    ch_names : list of str
        The channels that both hold.
    not_compared : list of str
        The channels that only one holds.
    matching : dict
        For each label of ``b``, its partner in ``a``. Clusters without one get numbers
        beyond those of ``a``.
    ari : float
        The adjusted Rand index on the common channels: 1 for the same partition,
        about 0 for unrelated ones.
    moved : list of str
        The common channels whose clusters are not partners.
    """

    a: ChannelClusters
    b: ChannelClusters
    ch_names: list[str]
    not_compared: list[str]
    matching: dict[int, int]
    ari: float
    moved: list[str]

    def plot(self, **kwargs: Any) -> "Figure":
        """Draw both maps; see :func:`mne_ncsde.viz.plot_comparison`."""
        return viz.plot_comparison(self, **kwargs)

    def _headline(self) -> str:
        moved = f"{len(self.moved)} of {len(self.ch_names)} channels moved"
        return f"ARI {self.ari:.2f}, {moved}"

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Clusters", f"{self.a.n_clusters} and {self.b.n_clusters}"),
            ("Agreement", self._headline()),
            ("Moved", ", ".join(self.moved) or "none"),
            ("In one map only", ", ".join(self.not_compared) or "none"),
        ]


def compare_clusters(a: ChannelClusters, b: ChannelClusters) -> ClusterComparison:
    """Match the labels of two clusterings on the channels that they share.

    Maps from two halves of one recording differ too. Hold ``ari`` against the
    ``split_half_ari`` of :func:`cluster_stability` before calling a change real.

    Parameters
    ----------
    a, b : ChannelClusters
        The clusterings. Their channels and numbers of clusters may differ.

    Returns
    -------
    comparison : ClusterComparison
        The matching, the agreement and the channels that moved.
    """
    if not isinstance(a, ChannelClusters) or not isinstance(b, ChannelClusters):
        raise TypeError(
            "a and b must be results of cluster_channels; got "
            f"{type(a).__name__} and {type(b).__name__}."
        )
    in_a, in_b = dict(zip(a.ch_names, a.labels)), dict(zip(b.ch_names, b.labels))
    common = [name for name in in_a if name in in_b]
    if len(common) < 2:
        raise ValueError(
            f"The clusterings share {len(common)} channel names, and 2 are needed: a "
            f"has {list_names(a.ch_names, 3)}; b has {list_names(b.ch_names, 3)}. Give "
            "the recordings the same names with rename_channels."
        )
    if alone := [name for name in in_a | in_b if name not in common]:
        logger.info(f"In one map only, and not compared: {list_names(alone)}")
    labels_a, labels_b = np.array([(in_a[name], in_b[name]) for name in common]).T
    partners, spare = match_labels(labels_a, labels_b), count(a.n_clusters)
    matching = {
        k: partners[k] if k in partners else next(spare) for k in range(b.n_clusters)
    }
    moved = [name for name in common if matching[in_b[name]] != in_a[name]]
    ari = float(adjusted_rand_score(labels_a, labels_b))
    return ClusterComparison(a, b, common, alone, matching, ari, moved)
