"""A cluster permutation test of one term of a linear model.

The residuals of the reduced model are permuted (Freedman and Lane 1983; Winkler et al.
2014). Where rows cannot change places, each unit's residuals are flipped in sign. The
statistic allows for unequal variances, and for rows of one unit being alike.
"""

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components

from .design import without
from .linear_model import Model, reduced_residuals

_CLUSTER_FORMING_P = (
    0.05  # the two-sided p at which a value joins a patch, as MNE's default
)
# A patch's mass is its sum of |z| to this power. The plain sum finds a rhythm under one
# electrode in 14% of simulated studies, squares in 82% and cubes in all; widespread
# effects are found as often by each.
_POWER = 3.0
# With more leverage than this many times the mean in some row, permutations alone give
# up to 9% false alarms if that row's group varies more. Sign flips alone give as many
# on skewed data. The larger of the two p-values gave 3 to 6%.
_UNBALANCED = 1.4
Resamples = Iterator[tuple[np.ndarray | slice, np.ndarray | int]]  # rows and signs
_BATCH = 64  # permutations whose patches are found in one graph


class Patches(NamedTuple):
    """Stretches of neighbouring channels and frequencies, and their p-values."""

    numbers: np.ndarray  # (n_channels, n_cells): each value's patch, or -1
    p_values: np.ndarray  # (n_patches,), family-wise
    n_permutations: int


def cluster_test(
    model: Model,
    values: np.ndarray,
    neighbours: np.ndarray,
    n_permutations: int,
    rng: int | np.random.Generator | None,
) -> Patches:
    """Test values of shape (n_rows, n_channels, n_cells), of which some may be NaN."""
    residuals = reduced_residuals(model, values.reshape(len(values), -1))
    residuals = (residuals / (abs(residuals).max(0) + 1e-300)).astype(np.float32)
    statistic, edges = Statistic(model), _edges(neighbours, values.shape[2])
    numbers, masses = _patches(statistic(residuals)[None], statistic.threshold, edges)
    observed = np.unique(numbers[numbers >= 0])

    p_values, counts = np.zeros(len(observed)), []
    for resamples in _schemes(model, n_permutations, np.random.default_rng(rng)):
        largest = [masses.max(initial=0)]
        while batch := list(islice(resamples, _BATCH)):
            found = np.array([statistic(residuals[rows] * s) for rows, s in batch])
            own_numbers, own_masses = _patches(found, statistic.threshold, edges)
            largest += np.append(own_masses, 0)[own_numbers].max(1).tolist()
        # The tolerance keeps ties, which single precision would break at random.
        as_large = np.array(largest) >= 0.9999 * masses[observed, None]
        p_values = np.maximum(p_values, as_large.mean(1))
        counts.append(len(largest))
    return Patches(numbers.reshape(values.shape[1:]), p_values, counts[0])


def is_permuted(model: Model) -> bool:
    """Tell whether rows can change places."""
    ones = np.ones((len(model.term), 1))
    has_mean = np.allclose(without(ones, model.others), 0, atol=1e-8)
    return has_mean and not model.design.is_repeated


def is_flipped(model: Model) -> bool:
    """Tell whether signs are flipped, in place of permuting rows or beside it."""
    leverages = (model.full**2).sum(1)
    is_unbalanced = bool(leverages.max() > _UNBALANCED * leverages.mean())
    return is_unbalanced or not is_permuted(model)


def _schemes(model: Model, count: int, rng: np.random.Generator) -> list[Resamples]:
    """Return each way of resampling, without the arrangement that was observed."""
    schemes: list[Resamples] = []
    if is_permuted(model):
        schemes.append((rng.permutation(len(model.term)), 1) for _ in range(count - 1))
    if is_flipped(model):
        schemes.append(_flips(model, count, rng))
    return schemes


def _flips(model: Model, count: int, rng: np.random.Generator) -> Resamples:
    informative = model.informative_units
    n_free = int(informative.sum()) - 1  # flipping all changes nothing
    if 2**n_free <= count:
        flips = np.array([*product([1, -1], repeat=n_free)][1:])
    else:
        flips = rng.choice([1, -1], (count - 1, n_free))
    for flip in flips:
        signs = np.ones(len(informative), np.float32)
        signs[informative] = np.append(1, flip)
        yield slice(None), signs[model.design.units, None]


class Statistic:
    """A robust t, or the root of a robust F, brought to the scale of z."""

    def __init__(self, model: Model) -> None:
        self.design = model.design
        scales = np.linalg.norm(model.contrast, axis=1, keepdims=True)
        self.full = model.full.astype(np.float32)
        self.contrast = (model.contrast / scales).astype(np.float32)
        self.robust = (model.robust_contrast / scales).astype(np.float32)
        self.threshold = np.sqrt(special.chdtri(len(scales), _CLUSTER_FORMING_P))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Return the statistic of each column of prepared values."""
        estimates = self.contrast @ values
        residuals = values - self.full @ (self.full.T @ values)
        scores = self.robust[..., None] * residuals
        if self.design.is_repeated:
            scores = np.array([self.design.sum_by_unit @ part for part in scores])
        covariance = np.einsum("auv,buv->vab", scores, scores).astype(float)
        covariance += 1e-8 * np.eye(len(estimates))
        if len(estimates) == 1:
            wald, signs = estimates[0] ** 2 / covariance[:, 0, 0], np.sign(estimates[0])
        else:
            solved = np.linalg.solve(covariance, estimates.T[..., None])[..., 0]
            wald, signs = abs((solved * estimates.T).sum(1)), 1
        dof = _satterthwaite(scores)
        # Wallace's approximation, so that one threshold suits any degrees of freedom.
        chi_squared = max(dof - len(estimates) / 2, 0.5) * np.log1p(wald / dof)
        return signs * np.sqrt(chi_squared)


def _satterthwaite(scores: np.ndarray) -> float:
    """Count the units that the variance rests on, as Welch's test does."""
    shares = np.einsum("auv,auv->u", scores, scores).astype(float) + 1e-30
    return max(shares.sum() ** 2 / (shares**2).sum() - 1, 1)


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
