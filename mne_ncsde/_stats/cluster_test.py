"""A cluster-based permutation test of one term of a linear model.

A patch is a cluster of this test: a connected set of channels and frequencies. The
statistic is the mass of the largest patch, alone or combined with the collective
statistic.

The residuals of the reduced model are permuted (Freedman and Lane 1983; Winkler et al.
2014). Where rows are not exchangeable, the signs of each unit's residuals are flipped.
Both statistics allow for unequal variances, and for correlated rows within a unit.
"""

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components

from .collective import CollectiveStatistic, Resample
from .design import Design, without
from .linear_model import Model, reduced_residuals

STATISTICS = ("patches", "collective")
_CLUSTER_FORMING_P = 0.05  # two-sided, as MNE's default
# A patch's mass is its sum of |z| to this power. The plain sum detects a rhythm under
# one electrode in 14% of simulated studies, squares in 82% and cubes in all. Widespread
# effects are detected equally often by each. Real participants differ more, and there
# the patches miss such a rhythm.
_POWER = 3.0
# If some row has more than this many times the mean leverage, permutations alone give
# up to 9% false positives when that row's group has the larger variance. Sign flips
# alone give as many on skewed data. The larger of the two p-values gave 3 to 6%.
_UNBALANCED = 1.4
# The same holds with fewer rows than this. If one of two equal groups varies three
# times as much, permutations give 8 to 15% false positives with 4 to 10 participants in
# each, and 5% with 15 or 20.
_FEW_ROWS = 30
# The weight of the patches in the joint p-value, against 1 for the collective part.
# Without them, a rhythm under one electrode is found a third less often. With equal
# weights, eight real effects were found in 59% of small studies, against 65%.
_PATCH_WEIGHT = 0.5
_BATCH = 64  # permutations whose patches are found in one graph
_TIE = 1e-4  # single precision would break ties at random


class PermutationResult(NamedTuple):
    """The patches of neighbouring channels and frequencies, and the p-values."""

    numbers: np.ndarray  # (n_channels, n_cells): each value's patch, or -1
    p_values: np.ndarray  # (n_patches,), controlling the family-wise error rate
    p_value: float  # of the chosen statistic
    n_permutations: int


def permutation_test(
    design: Design,
    values: np.ndarray,
    neighbours: np.ndarray,
    statistic: str,
    n_permutations: int,
    rng: int | np.random.Generator | None,
) -> PermutationResult:
    """Test values of shape (n_rows, n_channels, n_cells); missing channels are NaN."""
    design, values = design.known_rows(values)
    model = Model.of(design)
    residuals = reduced_residuals(design, values)
    z_of = PointStatistic(design, residuals)
    edges = _edges(neighbours, values.shape[2])
    # A single value needs no cluster-forming threshold: the test is an ordinary one.
    is_single = values[0].size == 1
    threshold = 0 if is_single else z_of.threshold
    collective = None
    if statistic == "collective" and not is_single:
        collective = CollectiveStatistic(design, residuals)
    numbers, masses = _patches(z_of(None, 1)[None], threshold, edges)
    p_values = np.zeros(len(masses))
    p_value = 0.0
    counts = []
    generator = np.random.default_rng(rng)
    for resamples in resampling_schemes(model, n_permutations, generator):
        largest = [masses.max(initial=0)]
        together = collective([(None, 1)]).tolist() if collective else []
        while batch := list(islice(resamples, _BATCH)):
            z_maps = np.array([z_of(*resample) for resample in batch])
            batch_numbers, batch_masses = _patches(z_maps, threshold, edges)
            largest += np.append(batch_masses, 0)[batch_numbers].max(1).tolist()
            if collective:
                together += collective(batch).tolist()
        p_values = np.maximum(p_values, share_as_large(largest, masses))
        p_value = max(p_value, _joint_p_value(largest, together))
        counts.append(len(largest))
    return PermutationResult(
        numbers.reshape(values.shape[1:]), p_values, p_value, counts[0]
    )


def share_as_large(null: list[float] | np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the share of the null distribution that reaches each value."""
    n_smaller = np.sort(null).searchsorted(values - _TIE * abs(values))
    return (len(null) - n_smaller) / len(null)


def _joint_p_value(largest: list[float], together: list[float]) -> float:
    """Rank the resamples by both their p-values; the observed one is the first."""
    evidence = _PATCH_WEIGHT / share_as_large(largest, np.array(largest))
    if together:
        evidence += 1 / share_as_large(together, np.array(together))
    return float(share_as_large(evidence, evidence[:1])[0])


def is_permuted(model: Model) -> bool:
    """Tell whether the rows are exchangeable, so that they can be permuted."""
    ones = np.ones((len(model.design.units), 1))
    has_mean = np.allclose(without(ones, model.others[0]), 0, atol=1e-8)
    return has_mean and not model.design.is_repeated


def is_flipped(model: Model) -> bool:
    """Tell whether signs are flipped, instead of or as well as permuting the rows."""
    leverages = (model.full[0] ** 2).sum(1)
    is_unbalanced = bool(leverages.max() > _UNBALANCED * leverages.mean())
    return is_unbalanced or len(leverages) < _FEW_ROWS or not is_permuted(model)


def resampling_schemes(
    model: Model, count: int, rng: np.random.Generator
) -> list[Iterator[Resample]]:
    """Return each way of resampling, without the arrangement that was observed."""
    schemes: list[Iterator[Resample]] = []
    if is_permuted(model):
        n_rows = len(model.design.units)
        schemes.append((rng.permutation(n_rows), 1) for _ in range(count - 1))
    if is_flipped(model):
        schemes.append(_flips(model, count, rng))
    return schemes


def _flips(model: Model, count: int, rng: np.random.Generator) -> Iterator[Resample]:
    informative = model.informative_units
    n_free = int(informative.sum()) - 1  # flipping all changes nothing
    if 2**n_free <= count:
        flips = np.array([*product([1, -1], repeat=n_free)][1:])
    else:
        flips = rng.choice([1, -1], (count - 1, n_free))
    for flip in flips:
        signs = np.ones((len(informative), 1), np.float32)
        signs[informative, 0] = np.append(1, flip)
        yield None, model.design.to_rows(signs)


class PointStatistic:
    """A robust t at each value, or the root of a robust F, on the scale of z."""

    def __init__(self, design: Design, residuals: np.ndarray) -> None:
        self.design, self.shape = design, residuals.shape[1:]
        self.threshold = np.sqrt(
            special.chdtri(design.term.shape[1], _CLUSTER_FORMING_P)
        )
        values = np.nan_to_num(residuals)
        values = (values / (abs(values).max(0) + 1e-300)).astype(np.float32)
        known = np.isfinite(residuals[..., 0])
        self.is_whole = known.all(0)
        # The channels that every row has share one fit.
        self.whole = values[:, self.is_whole].reshape(1, len(values), -1)
        self.whole_fit = _Fit.of(Model.of(design))
        self.partial = values[:, ~self.is_whole].swapaxes(0, 1)
        self.known = known[:, ~self.is_whole].T[..., None].astype(float)
        self.partial_fit = _Fit.of(Model(design, self.known))

    def __call__(self, order: np.ndarray | None, signs: np.ndarray | int) -> np.ndarray:
        """Return the statistic of resampled rows. Missing values stay with a row."""
        z_maps = np.empty(self.shape)
        rows = slice(None) if order is None else order
        whole = self.whole_fit.z(self.whole[:, rows] * signs)
        z_maps[self.is_whole] = whole.reshape(-1, self.shape[1])
        if len(self.partial):
            fit = self.partial_fit
            if order is not None:
                fit = _Fit.of(Model(self.design, self.known[:, order]))
            z_maps[~self.is_whole] = fit.z(self.partial[:, rows] * signs)
        return z_maps.ravel()


class _Fit(NamedTuple):
    """What the statistic needs of a model, in single precision."""

    design: Design
    full: np.ndarray
    weights: np.ndarray
    robust: np.ndarray
    dof: np.ndarray  # (n_sets, 1); 0 where there is nothing to test

    @classmethod
    def of(cls, model: Model) -> "_Fit":
        if not len(model.known):
            return cls(model.design, *[np.empty(0)] * 4)
        robust = model.robust(model.term_basis)
        dof = model.dof(robust).mean(1, keepdims=True) * model.is_estimable[:, None]
        arrays = model.full, model.term_basis, robust
        full, weights, robust = (array.astype(np.float32) for array in arrays)
        return cls(model.design, full, weights, robust, dof)

    def z(self, values: np.ndarray) -> np.ndarray:
        """Turn prepared values, (n_sets, n_rows, n_values), into (n_sets, n_values)."""
        estimates = self.weights.swapaxes(1, 2) @ values
        residuals = without(values, self.full)
        n_columns = estimates.shape[1]
        scores = self.robust.swapaxes(1, 2)[..., None] * residuals[:, None]
        scores = self.design.unit_sums(scores)
        covariance = np.einsum("sauv,sbuv->svab", scores, scores).astype(float)
        covariance += 1e-8 * np.eye(n_columns)
        if n_columns == 1:
            wald = estimates[:, 0] ** 2 / covariance[..., 0, 0]
            signs = np.sign(estimates[:, 0])
        else:
            by_value = estimates.swapaxes(1, 2)
            solved = np.linalg.solve(covariance, by_value[..., None])[..., 0]
            wald = abs((solved * by_value).sum(2))
            signs = 1
        z = z_of_wald(wald, np.maximum(self.dof, 1), n_columns)
        return signs * z * (self.dof > 0.99)


def z_of_wald(wald: np.ndarray, dof: np.ndarray, n_columns: int) -> np.ndarray:
    """Convert to z by Wallace's approximation, so that one threshold suits any dof."""
    return np.sqrt(np.maximum(dof - n_columns / 2, 0.5) * np.log1p(wald / dof))


def _edges(neighbours: np.ndarray, n_cells: int) -> np.ndarray:
    """Return the pairs of values that are next to each other: (2, n_edges)."""
    index = np.arange(len(neighbours) * n_cells).reshape(-1, n_cells)
    a, b = np.nonzero(np.triu(neighbours, 1))
    across = [index[a].ravel(), index[b].ravel()]
    along = [index[:, :-1].ravel(), index[:, 1:].ravel()]
    return np.hstack([across, along])


def _patches(
    statistics: np.ndarray, threshold: float, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers of each row's patches of one sign, and their masses."""
    signs = (np.sign(statistics) * (abs(statistics) > threshold)).astype(np.int8)
    inside = signs != 0
    nodes = inside.cumsum().reshape(inside.shape) - 1
    row, edge = np.nonzero(signs[:, edges[0]] * signs[:, edges[1]] > 0)
    links = nodes[row, edges[0, edge]], nodes[row, edges[1, edge]]
    graph = sparse.coo_array((np.ones(len(row)), links), shape=[inside.sum()] * 2)
    numbers = np.full(inside.shape, -1)
    numbers[inside] = connected_components(graph, directed=False)[1]
    return numbers, np.bincount(numbers[inside], abs(statistics[inside]) ** _POWER)
