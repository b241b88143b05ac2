"""Rich bases on the unit interval, and their roughness penalties."""

import numpy as np
from numpy.polynomial import legendre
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
