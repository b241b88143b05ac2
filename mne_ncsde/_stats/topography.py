"""The test of whether participants share a topography."""

from collections.abc import Sequence

import numpy as np

from .._utils.missing import known_mean, stacked
from .cluster_test import permutation_test
from .design import Design
from .responses import Cells

ALPHA = 0.05
N_PERMUTATIONS = 500
# Flipping the signs of n participants gives no p-value below 2 ** (1 - n).
MIN_PEOPLE = 6


def topography_p_value(
    design: Design, values: np.ndarray, neighbours: np.ndarray
) -> float:
    """Test each row's departures from its mean over channels.

    ``values`` has the shape (n_rows, n_channels, n_cells), with NaN for missing
    channels. The seed is fixed, so that a map always gets the same verdict.
    """
    departures = values - known_mean(values, axis=1)[:, None]
    test = permutation_test(
        design, departures, neighbours, "collective", N_PERMUTATIONS, rng=0
    )
    return test.p_value


def shared_topography_p_value(
    curves: Sequence[np.ndarray],
    freqs: Sequence[np.ndarray],
    rows: Sequence[np.ndarray],
    neighbours: np.ndarray,
) -> float:
    """Test whether participants share a topography. Return NaN if they are too few.

    Each participant has curves of shape (n_channels, n_freqs) at their own frequencies,
    and ``rows`` gives the indices of their channels among those of ``neighbours``.
    """
    from scipy import stats  # slow to import

    n_people = len(curves)
    if n_people < MIN_PEOPLE:
        return np.nan
    cells = Cells.covering(np.concatenate(freqs))
    in_cells = [
        person @ cells.weights(grid, np.ones(len(grid), bool))
        for person, grid in zip(curves, freqs)
    ]
    # An order that follows from the data gives each participant the same signs,
    # whatever the names and order of the recordings.
    order = np.argsort([person.var(0).sum() for person in in_cells])
    # Sign flips need symmetric departures, and a rhythm at a few channels is skewed.
    # In 1,200 real studies with shuffled channels, the curves themselves gave 5.9%
    # false positives, and their ranks over channels 4.5%.
    ranks = [stats.rankdata(person, axis=0) / len(person) for person in in_cells]
    values = stacked(ranks, rows, len(neighbours))[order]
    intercept = np.ones((n_people, 1))
    design = Design(intercept, intercept[:, :0], np.arange(n_people), within=False)
    return topography_p_value(design, values, neighbours)
