"""Two cluster maps side by side."""

from dataclasses import dataclass

from .. import viz
from .base import Described, as_method
from .channel_clusters import ChannelClusters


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
    p_value : float | None
        With permutations, the chance of maps that differ as much if nothing changed.
    """

    _TITLE = "Comparison of two maps"

    a: ChannelClusters
    b: ChannelClusters
    ch_names: list[str]
    not_compared: list[str]
    matching: dict[int, int]
    ari: float
    moved: list[str]
    p_value: float | None = None

    plot = as_method(lambda: viz.plot_comparison)

    def _headline(self) -> str:
        moved = f"{len(self.moved)} of {len(self.ch_names)} channels moved"
        tested = "" if self.p_value is None else f", p = {self.p_value:.3g}"
        return f"ARI {self.ari:.2f}, {moved}{tested}"

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Clusters", f"{self.a.n_clusters} and {self.b.n_clusters}"),
            ("Agreement", self._headline()),
            ("Moved", ", ".join(self.moved) or "none"),
            ("In one map only", ", ".join(self.not_compared) or "none"),
        ]
