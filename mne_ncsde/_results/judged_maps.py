"""How far a cluster map can be trusted, and how two maps differ."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import viz
from .._io.fields import PAIRS, fields
from .._report.effect_text import p_text
from .._report.html import Section
from .._report.map_text import comparison_text, stability_sentences
from .._sensors.layout import NoPositionsError
from .._stats.topography import ALPHA, MIN_PEOPLE
from .._utils.wording import counted, list_names, shown_ari
from .base import Described, Saved, as_method, report_method
from .channel_clusters import ChannelClusters, suspicions
from .group_spectra import paired_names

_MIN_ARI, _MIN_CORRELATION = 0.2, 0.35
_STABLE_ARI, _MIN_CONFIDENCE = 0.8, 0.8
# Simulated gradients gave 2.6 to 6.5, and distinct regions 16 or more from 10 s on.
_DISTINCT = 7.0
_MEANING = (
    "The {units} were split into random halves, and each half was clustered on its "
    "own. The split-half adjusted Rand index (ARI) is 1 if both halves give the same "
    "map, and about 0 if their maps are unrelated. A pale channel often changed "
    "cluster when the {units} were resampled, so rely on the strong colours and not on "
    "the borders. The verdict is: {verdict}."
)
_STRUCTURES = {
    "none": "none",
    "gradient": "a gradient: the spectra change gradually across the borders",
    "distinct": "distinct groups, with gaps between their spectra",
}


@dataclass(frozen=True, eq=False, repr=False)
class ClusterStability(Described):
    """How reproducible clusters are, made by :func:`cluster_stability`.

    Attributes
    ----------
    clusters : ChannelClusters | EffectClusters
        The clusters of all the data.
    confidence : ndarray, shape (n_channels,)
        The fraction of resamples in which each channel stayed in its cluster.
    split_half_ari : float
        The mean adjusted Rand index (ARI) between the clusters of two halves of the
        data.
    split_half_correlation : float
        The correlation between the two halves of the differences between the channels'
        spectra. Neighbouring channels that share only noise can reach a moderate ARI,
        but not a high correlation.
    separation : float
        The distance between the two closest clusters, divided by their scatter in that
        direction. A uniform gradient gives about 3.5.
    explained : float
        The fraction of the differences between channels, in one half of the data, that
        the other half's map explains.

        .. versionadded:: 0.4
    explained_by_regions : float
        The same fraction for an equal number of fixed regions: compact areas or strips
        from front to back, whichever explain more. NaN without positions.

        .. versionadded:: 0.4
    p_value : float | None
        For a group's map, the p-value of the test of whether the channels differ in the
        same way across participants. It is NaN with fewer than six participants,
        because the test then cannot reach significance, and None for other maps.

        .. versionadded:: 0.6
    """

    _TITLE = "Stability of the map"
    add_to_report = report_method("Stability")

    clusters: Any
    confidence: np.ndarray
    split_half_ari: float
    split_half_correlation: float
    separation: float = 0.0
    explained: float = np.nan
    explained_by_regions: float = np.nan
    p_value: float | None = None
    _n_resamples: int = 0
    _n_splits: int = 0

    @property
    def ch_names(self) -> list[str]:
        """The channels, in the order of ``confidence``."""
        return self.clusters.ch_names

    @property
    def has_structure(self) -> bool:
        """Whether there are clusters that repeat, with a split-half ARI of 0.2 or more.

        A group's map also needs a ``p_value`` of 0.05 or less, and any other map a
        ``split_half_correlation`` of 0.35 or more.
        """
        if self.clusters.n_clusters == 1 or self.split_half_ari < _MIN_ARI:
            return False
        if self.p_value is not None:
            return self.p_value <= ALPHA
        varies = getattr(self.clusters, "verdict", "varies") == "varies"
        return varies and self.split_half_correlation >= _MIN_CORRELATION

    @property
    def structure(self) -> str:
        """``"none"``, ``"gradient"`` or ``"distinct"``.

        ``"none"`` means that ``has_structure`` is False, and ``"distinct"`` that there
        are gaps between the clusters' spectra. A ``"gradient"`` is reproducible, but
        the spectra change gradually, so its borders are arbitrary: see
        :meth:`ChannelClusters.plot_gradient`.
        """
        if not self.has_structure:
            return "none"
        return "distinct" if self.separation > _DISTINCT else "gradient"

    @property
    def verdict(self) -> str:
        """The conclusion, in words that begin with the verdict.

        That is "stable", "partly stable", "no structure" or "not tested".
        """
        if self.p_value is not None and self.p_value > ALPHA:
            return "no structure: the participants share no significant topography"
        if self.clusters.n_clusters == 1 and self._test_text:
            return "no structure: the channels differ too little to form clusters"
        if self.clusters.n_clusters == 1:
            return "no structure: the channels' spectra are alike, so there is no map"
        if self.p_value is not None and np.isnan(self.p_value):
            return f"not tested: a group's map needs {MIN_PEOPLE} participants"
        if not self.has_structure:
            return "no structure: the clusters do not repeat; do not interpret the map"
        if self.split_half_ari < _STABLE_ARI:
            return "partly stable: the borders between clusters are uncertain"
        return "stable"

    @property
    def worth(self) -> str:
        """What the map and fixed regions explain in held-out data, in words.

        .. versionadded:: 0.4
        """
        # One cluster explains nothing, so two were tried in its place.
        subject = "It explains"
        if self.clusters.n_clusters == 1:
            subject = "Two clusters would explain"
        text = f"{subject} {self.explained:.0%} of held-out channel differences"
        if np.isnan(self.explained_by_regions):
            return text
        return f"{text}; fixed regions explain {self.explained_by_regions:.0%}"

    def describe_methods(self) -> str:
        """Return a paragraph for a paper, from the settings that were used.

        .. versionadded:: 0.6

        Returns
        -------
        text : str
            How the map was made, and how its stability was assessed.
        """
        return self.clusters._methods(stability_sentences(self))

    def _fill(self, section: Section, plot_options: dict[str, Any]) -> None:
        meaning = _MEANING.format(units=self.clusters._units, verdict=self.verdict)
        section.add_text(meaning, "What it means")
        section.add_facts(self._facts(), "Figures")
        with suppress(NoPositionsError):  # the numbers are useful without a map
            section.add_figure(self.plot(show=False, **plot_options), "Map")
        section.add_text(" ".join(stability_sentences(self)), "Methods")

    plot = as_method(lambda: viz.plot_confidence)

    def _headline(self) -> str:
        count = counted(self.clusters.n_clusters, "cluster")
        parts = [count, f"split-half ARI {shown_ari(self.split_half_ari)}"]
        if self._test_text:
            parts.append(self._test_text)
        return ", ".join([*parts, self.verdict])

    @property
    def _test_text(self) -> str:
        """The p-value of a group's topography as text; empty if there is none."""
        if self.p_value is None or np.isnan(self.p_value):
            return ""
        return p_text(self.p_value)

    def _facts(self) -> list[tuple[str, str]]:
        doubtful = [
            name
            for name, share in zip(self.ch_names, self.confidence)
            if share < _MIN_CONFIDENCE
        ]
        facts = [
            ("Clusters", str(self.clusters.n_clusters)),
            ("Verdict", self.verdict),
            ("Structure", _STRUCTURES[self.structure]),
        ]
        if self._test_text:
            facts.append(("Shared topography", self._test_text))
        return [
            *facts,
            ("Worth", self.worth),
            ("Split-half ARI", shown_ari(self.split_half_ari)),
            ("Split-half correlation", f"{self.split_half_correlation:.2f}"),
            *(("Suspect", sentence) for sentence in suspicions(self.clusters)),
            (
                f"Confidence below {_MIN_CONFIDENCE}",
                list_names(doubtful, 300) or "none",
            ),
        ]


@dataclass(frozen=True, eq=False, repr=False)
class ClusterComparison(Described, Saved):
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
        For each label of ``b``, the matching label of ``a``. Clusters without a match
        get numbers beyond those of ``a``.
    ari : float
        The adjusted Rand index on the common channels: 1 for the same partition,
        about 0 for unrelated ones.
    moved : list of str
        The common channels whose clusters in the two maps do not match.
    p_value : float | None
        With permutations, the probability of maps that differ at least as much if there
        is no true difference.
    """

    _KIND, _TITLE = "comparison", "Comparison of two maps"

    a: ChannelClusters
    b: ChannelClusters
    ch_names: list[str]
    not_compared: list[str]
    matching: dict[int, int]
    ari: float
    moved: list[str]
    p_value: float | None = None
    _n_permutations: int | None = None  # unknown in files from before version 0.6

    def describe_methods(self) -> str:
        """Return a paragraph for a paper, from the settings that were used.

        .. versionadded:: 0.6

        Returns
        -------
        text : str
            How each map was made, and how the two were compared.
        """
        is_paired = False
        if self.a.group is not None and self.b.group is not None:
            first, second = paired_names(self.a.group, self.b.group)
            is_paired = set(first) == set(second)
        return comparison_text(self, is_paired)

    plot = as_method(lambda: viz.plot_comparison)

    _FIELDS = fields(
        "ch_names not_compared ari moved p_value",
        n_permutations="_n_permutations",
        a=ChannelClusters._codec(),
        b=ChannelClusters._codec(),
        matching=PAIRS,
    )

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
