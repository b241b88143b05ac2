"""The agreement of labels when time blocks or participants are resampled or split."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, count
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special
from scipy.optimize import linear_sum_assignment

from .._model.adaptive.prior import SpectralPrior
from .._model.adaptive.solver import AdaptiveSolver
from .._model.whittle import Ordinates
from .features import Features, squared_distances, weighted
from .partition import cluster_means, labels_for

# With this, a series on a cluster's mean belongs by a twentieth to the next cluster.
_SHARPNESS = 3.0

_TOL = 1e-2  # far below the noise that resampling adds


def separation(curves: np.ndarray, labels: np.ndarray) -> float:
    """Return the distance of the two closest clusters, in standard deviations.

    The standard deviation is that within the two, along the line between their means.
    Cutting an even gradient gives √12, about 3.5, however many clusters there are.
    """
    means = cluster_means(curves, labels)
    ratios = []
    for a, b in combinations(range(len(means)), 2):
        members = np.isin(labels, [a, b])
        axis = means[a] - means[b]
        along = (curves[members] - means[labels[members]]) @ axis
        if members.sum() > 2:
            deviation = np.sqrt(along @ along / (members.sum() - 2))
            ratios.append(axis @ axis / (deviation + 1e-300))
    return float(min(ratios, default=0))


def membership(curves: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return each series' soft membership of the clusters: (n_series, n_clusters).

    A series on a cluster's mean belongs almost entirely to it, and one halfway to the
    next belongs half to each.
    """
    means = cluster_means(curves, labels)
    if len(means) == 1:
        return np.ones((len(curves), 1))
    between = squared_distances(means, means)
    np.fill_diagonal(between, np.inf)
    scale = np.median(between.min(1)) + 1e-300
    return special.softmax(
        -_SHARPNESS * squared_distances(curves, means) / scale, axis=1
    )


def match_labels(fixed: np.ndarray, moving: np.ndarray) -> dict[int, int]:
    """Pair the labels in ``moving`` with those in ``fixed`` for most agreement."""
    overlap = np.zeros((moving.max() + 1, fixed.max() + 1))
    np.add.at(overlap, (moving, fixed), 1)
    rows, columns = linear_sum_assignment(overlap, maximize=True)
    return dict(zip(rows.tolist(), columns.tolist()))


def with_spares(partners: dict[int, int], n_fixed: int, n_moving: int) -> list[int]:
    """Return each moving label's partner. Unpaired labels get the next numbers."""
    spare = count(n_fixed)
    return [partners[k] if k in partners else next(spare) for k in range(n_moving)]


def partner_labels(fixed: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """Return ``moving`` in the labels of ``fixed``. Extra clusters get new labels."""
    partners = match_labels(fixed, moving)
    lookup = with_spares(partners, fixed.max() + 1, moving.max() + 1)
    return np.array(lookup)[moving]


def adjusted_rand_index(a: np.ndarray, b: np.ndarray) -> float:
    """Return 1 for the same partition, and about 0 for unrelated ones."""
    from sklearn.metrics import adjusted_rand_score  # slow to import

    return float(adjusted_rand_score(a, b))


class Pool(Protocol):
    """Periodograms from blocks of time, each counted some number of times."""

    def __call__(self, sample_weight: np.ndarray | None = None) -> Ordinates:
        """Pool the blocks."""


class Halves(NamedTuple):
    """Two separate halves of the data."""

    curves: list[np.ndarray]  # the features of each
    unsmoothed_curves: list[np.ndarray]  # those before averaging with neighbours
    rows: np.ndarray  # the channels that both have
    correlation: float


class Units(Protocol):
    """What is resampled: the blocks of one recording, or a group's participants."""

    @property
    def n_units(self) -> int:
        """The number of blocks or participants."""

    def curves(self, sample_weight: np.ndarray) -> np.ndarray:
        """Return all channels' features, with each unit counted that often."""

    def halves(self, first: np.ndarray) -> Halves:
        """Split the units."""


@dataclass(frozen=True)
class TimeBlocks:
    """The blocks of one recording."""

    pool: Pool
    n_units: int
    features: Features

    @cached_property
    def _prior(self) -> SpectralPrior:
        prior = AdaptiveSolver().fit(self.pool()).prior
        assert prior is not None
        return prior

    def curves(self, sample_weight: np.ndarray) -> np.ndarray:
        """Refit under the prior of all the data."""
        # Every block gets a tiny weight, for channels that have no data in the others.
        ordinates = self.pool(np.maximum(sample_weight, 1e-9))
        log_psd = self._prior.fit(ordinates, 20, _TOL).log_psd
        return self.features.curves(log_psd[:, ordinates.usable])

    def halves(self, first: np.ndarray) -> Halves:
        """Let each half learn its own prior: a shared one would carry noise across."""
        halves = [self.pool(first.astype(float)), self.pool(1.0 - first)]
        present = np.flatnonzero((halves[0].weights > 0) & (halves[1].weights > 0))
        if not len(present):
            return Halves([], [], present, np.nan)
        fits = [self._fit_alone(half, present) for half in halves]
        features = self.features.of_series(present)
        a, b = map(features.curves, fits)
        half_curves = list(map(features.unsmoothed_curves, fits))
        return Halves(
            [a, b], half_curves, present, correlation(a - a.mean(0), b - b.mean(0))
        )

    def _fit_alone(self, half: Ordinates, rows: np.ndarray) -> np.ndarray:
        half = replace(half, power=half.power[rows], weights=half.weights[rows])
        return AdaptiveSolver(tol=_TOL).fit(half).log_psd[:, half.usable]


@dataclass(frozen=True)
class People:
    """The participants of a group, as ``side_by_side`` arranges them."""

    table: np.ndarray

    @property
    def n_units(self) -> int:
        """The number of participants."""
        return self.table.shape[1]

    def curves(self, sample_weight: np.ndarray) -> np.ndarray:
        """Weight each participant's columns."""
        return weighted(self.table, sample_weight)

    def halves(self, first: np.ndarray) -> Halves:
        """Correlate the channels' similarities, since the halves share no columns."""
        a, b = self.curves(first.astype(float)), self.curves(1.0 - first)
        pairs = np.triu_indices(len(a), 1)
        alike_a, alike_b = (a @ a.T)[pairs], (b @ b.T)[pairs]
        agreement = correlation(alike_a - alike_a.mean(), alike_b - alike_b.mean())
        return Halves([a, b], [a, b], np.arange(len(a)), agreement)


def resampled_agreement(
    units: Units, references: Sequence[np.ndarray], sample_weight: np.ndarray
) -> np.ndarray:
    """Tell which series stay in their cluster: (n_references, n_series)."""
    resampled = labels_for(units.curves(sample_weight), _counts(references))
    return np.array(
        [partner_labels(old, new) == old for old, new in zip(references, resampled)]
    )


def split_half_agreement(
    halves: Halves, references: Sequence[np.ndarray], directions: np.ndarray
) -> np.ndarray:
    """Return for each reference the halves' ARI, and two shares of held-out variance.

    The first share is explained by the other half's map, and the second by the same
    number of fixed regions.
    """
    # A single cluster always agrees with itself; the question is whether two would.
    counts = [max(count, 2) for count in _counts(references)]
    scores = np.full((len(counts), 3), np.nan)
    maps = zip(*(labels_for(curves, counts) for curves in halves.curves))
    for row, n_clusters, (a, b) in zip(scores, counts, maps):
        row[0] = adjusted_rand_index(a, b)
        row[1] = _explained(halves.unsmoothed_curves, [b, a])
        fixed = _fixed_regions(directions[halves.rows], n_clusters)
        row[2] = max(
            (_explained(halves.unsmoothed_curves, [labels] * 2) for labels in fixed),
            default=np.nan,
        )
    return scores


def _explained(halves: list[np.ndarray], maps: list[np.ndarray]) -> float:
    """Return the share of the variance between channels that lies between clusters."""
    left = [
        (curves - cluster_means(curves, labels)[labels]) ** 2
        for curves, labels in zip(halves, maps)
    ]
    total = sum(len(curves) * curves.var(0).sum() for curves in halves)
    return float(1 - sum(squares.sum() for squares in left) / (total + 1e-300))


def _fixed_regions(directions: np.ndarray, count: int) -> list[np.ndarray]:
    """Return compact regions, and strips from front to back; none without positions."""
    if np.isnan(directions).any():
        return []
    strips = directions[:, 1].argsort().argsort() * count // len(directions)
    return [*labels_for(directions, [count]), strips]


def _counts(references: Sequence[np.ndarray]) -> list[int]:
    return [int(labels.max()) + 1 for labels in references]


def correlation(a: np.ndarray, b: np.ndarray) -> float:
    """Return the correlation of two centred arrays."""
    return float((a * b).sum() / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300))


def map_change(units: Units, in_first: np.ndarray, counts: tuple[int, int]) -> float:
    """Measure how much two maps differ, as a weighted count of channel pairs.

    A pair counts if it shares a cluster in one map only, weighted by the change in its
    soft membership. The adjusted Rand index would count a channel that wavers on a
    border as much as one that has plainly changed cluster.
    """
    together, nearness = [], []
    sides = in_first.astype(float), 1.0 - in_first
    for sample_weight, n_clusters in zip(sides, counts):
        curves = units.curves(sample_weight)
        (labels,) = labels_for(curves, [n_clusters])
        shares = membership(curves, labels)
        together.append(labels[:, None] == labels)
        nearness.append(shares @ shares.T)
    changed = together[0] != together[1]
    return float(abs(nearness[0] - nearness[1])[changed].sum())


def permuted_sides(
    in_first: np.ndarray, paired: bool, rng: np.random.Generator
) -> np.ndarray:
    """Permute which units belong to the first map; within pairs, if paired."""
    if not paired:
        return rng.permutation(in_first)
    stays = rng.random(len(in_first) // 2) < 0.5
    return np.concatenate([stays, ~stays])
