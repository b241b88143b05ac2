"""Canonical forms of low-rank fits."""

import numpy as np
from scipy import linalg


def leading_directions(matrix: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return n singular values and right vectors, each with its extreme positive."""
    n_rows, n_columns = matrix.shape
    if 2 * n < n_rows < 2 * n_columns:  # far cheaper than a full SVD
        wanted = (n_rows - n, n_rows - 1)
        matrix = linalg.eigh(matrix @ matrix.T, subset_by_index=wanted)[1].T @ matrix
    _, values, right = np.linalg.svd(matrix, full_matrices=False)
    values, right = values[:n], right[:n]
    largest = right[np.arange(len(right)), abs(right).argmax(1)]
    return values, right * np.sign(largest)[:, None]


def principal_components(
    centred: np.ndarray, usable: np.ndarray, n_components: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the scores and leading curves of centred log-spectra.

    The curves are orthonormal over the usable frequencies.
    """
    values, right = leading_directions(centred[:, usable], n_components)
    scores = centred[:, usable] @ right.T
    components = np.empty((len(right), len(usable)))
    components[:, usable] = right
    # The same combination of series continues each curve across the gaps.
    combination = scores / (values**2 + 1e-18)
    components[:, ~usable] = combination.T @ centred[:, ~usable]
    return scores, components


def identify(theta: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Refactor ΘAᵀ to meet the published method's four conditions.

    ΘᵀΘ is the identity, AᵀA is diagonal and decreasing, and the first non-zero
    element in each column of Θ is positive.
    """
    theta, triangle = np.linalg.qr(theta)
    left, values, right = np.linalg.svd(scores @ triangle.T, full_matrices=False)
    theta = theta @ right.T
    first = (abs(theta) > 1e-12).argmax(0)
    signs = np.sign(theta[first, np.arange(theta.shape[1])])
    return theta * signs, left * values * signs


def truncate(coefficients: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Return Θ and A of the best low-rank approximation to the coefficients."""
    theta = leading_directions(coefficients, rank)[1].T
    return identify(theta, coefficients @ theta)
