"""MNE's cluster permutation test, for values that may be missing."""

import inspect
from typing import Any

import mne
import numpy as np
from scipy import sparse, stats

from .._logging import quietly

_FORMING = 0.05  # the two-sided p at which a value joins a cluster, as MNE's default


def cluster_test(
    samples: list[np.ndarray],
    neighbours: np.ndarray,
    n_permutations: int,
    rng: int | np.random.Generator | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Test two samples, or one of differences, of shape (n_units, n_channels, n_cells).

    Returns the number of each value's cluster, or -1, and each cluster's p-value.
    """
    n_channels, n_cells = samples[0].shape[1:]
    dof = sum(len(sample) - 1 for sample in samples)
    graph = sparse.coo_array(neighbours * 1.0)
    test: Any = mne.stats.permutation_cluster_1samp_test
    data: Any = samples[0]
    if len(samples) == 2:
        # Between two samples MNE keeps only each permutation's largest positive
        # cluster, which for a two-sided t doubles the false alarms. So each channel
        # enters a second time with its sign reversed, and the test is one-sided.
        test = mne.stats.permutation_cluster_test
        data = [np.hstack([sample, -sample]) for sample in samples]
        graph = sparse.block_diag([graph, graph])
    # MNE renamed seed to rng, and older versions take no Generator.
    seed_name = "rng" if "rng" in inspect.signature(test).parameters else "seed"
    seed = int(np.random.default_rng(rng).integers(2**31))
    with quietly():
        _, clusters, p_values, _ = test(
            data,
            threshold=stats.t.isf(_FORMING / 2, dof),
            n_permutations=n_permutations,
            tail=len(samples) - 1,
            stat_fun=t_values,
            adjacency=mne.stats.combine_adjacency(graph, n_cells),
            buffer_size=None,
            out_type="indices",
            **{seed_name: seed},
        )
    numbers = np.full((n_channels, n_cells), -1)
    for number, (channels, cells) in enumerate(clusters):
        numbers[channels % n_channels, cells] = number
    return numbers, np.asarray(p_values, float)


def t_values(a: np.ndarray, b: np.ndarray | None = None) -> np.ndarray:
    """Return Welch's t, or the one-sample t, over the values that are not NaN."""
    mean, error = _mean_and_squared_error(a)
    if b is not None:
        other_mean, other_error = _mean_and_squared_error(b)
        mean, error = mean - other_mean, error + other_error
    return mean / np.sqrt(np.where(error > 0, error, np.inf))


def _mean_and_squared_error(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = ~np.isnan(values)
    counts = known.sum(0)
    mean = np.where(known, values, 0).sum(0) / np.maximum(counts, 1)
    squares = (np.where(known, values - mean, 0) ** 2).sum(0)
    error = squares / np.maximum(counts * (counts - 1), 1)
    # Two values can agree closely by chance, and so give an enormous t.
    return mean, np.where(counts > 2, error, np.inf)
