"""Rich bases with their roughness penalties, and the bases of low-rank fits."""

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg
from scipy.interpolate import BSpline

BASES = ("bspline", "fourier", "polynomial")
PENALTIES = ("difference", "derivative")
MIN_BASIS, MAX_BASIS = 4, 500


def to_unit_interval(values: np.ndarray) -> np.ndarray:
    """Map increasing values linearly onto [0, 1]."""
    return (values - values[0]) / (values[-1] - values[0])


def evaluate_basis(
    kind: str, n_basis: int, x: np.ndarray, derivative: int = 0
) -> np.ndarray:
    """Evaluate a basis, or a derivative of it, at x in [0, 1]: (len(x), n_basis)."""
    if kind == "bspline":
        knots = (np.arange(-3, n_basis + 1) / (n_basis - 3)).clip(0, 1)
        return BSpline(knots, np.eye(n_basis), 3)(x, derivative)
    if kind == "fourier":
        # A log-spectrum is even, so its Fourier series holds cosines alone.
        rates = np.pi * np.arange(n_basis)
        return rates**derivative * np.cos(np.outer(x, rates) + derivative * np.pi / 2)
    coefficients = legendre.legder(np.eye(n_basis), derivative, scl=2)
    return legendre.legval(2 * x - 1, coefficients).T


def uniform_splines(n_basis: int, x: np.ndarray) -> np.ndarray:
    """Evaluate cubic B-splines whose knots run on past both ends of [0, 1].

    Unlike on clamped knots, a straight line then has no second differences.
    """
    return BSpline(np.arange(-3, n_basis + 1) / (n_basis - 3), np.eye(n_basis), 3)(x)


def difference_matrix(n_basis: int, order: int) -> np.ndarray:
    """Return the matrix that takes differences of coefficients."""
    return np.diff(np.eye(n_basis), order, axis=0)


def difference_penalty(n_basis: int, order: int) -> np.ndarray:
    """Return R such that θᵀRθ is the sum of squared differences of θ."""
    differences = difference_matrix(n_basis, order)
    return differences.T @ differences


def derivative_penalty(kind: str, n_basis: int) -> np.ndarray:
    """Return R such that θᵀRθ integrates the curve's squared second derivative."""
    # Gauss-Legendre rules: between the knots for splines, else over the whole range.
    n_parts, n_nodes = (n_basis - 3, 2) if kind == "bspline" else (1, 2 * n_basis + 8)
    nodes, weights = legendre.leggauss(n_nodes)
    x = (np.arange(n_parts)[:, None] + (nodes + 1) / 2).ravel() / n_parts
    curvature = evaluate_basis(kind, n_basis, x, derivative=2)
    return (curvature.T * np.tile(weights, n_parts)) @ curvature / (2 * n_parts)


def leading_directions(matrix: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return n singular values, and right vectors whose largest entry is positive."""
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
