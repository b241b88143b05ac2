"""Separating sources by their spectra: the joint diagonalisation of cross-spectra.

Pham's criterion is the Whittle likelihood of independent sources (Pham 2001). It is
minimised by the quasi-Newton steps of Ablin, Cardoso and Gramfort (2019).
"""

import numpy as np

# Directions with less variance than this share of the largest hold only rounding
# errors, as after ICA, interpolation or an average reference in single precision.
_MIN_VARIANCE = 1e-7
# With this many sources, the iterations end at this gain in log-likelihood per source
# and band. Steps are cheaper with fewer sources, so the tolerance falls with the square
# of their number. That makes the correction of 19 real channels a tenth less sensitive
# to small changes in the data.
_TOLERANCE, _MANY_SOURCES = 5e-5, 64
_MAX_STEPS, _MAX_HALVINGS = 200, 10
# Two sources with the same spectrum cannot be separated, and make the Hessian singular.
_MIN_CURVATURE = 1e-2


def whitener(cross_spectra: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the whitening matrix of the leading directions, and its inverse.

    ``cross_spectra`` has shape (n_bands, n_channels, n_channels). All bands are
    weighted equally. Both results have shape (n_directions, n_channels).
    """
    totals = np.trace(cross_spectra, axis1=1, axis2=2)
    pooled = np.tensordot(1 / totals, cross_spectra, 1)
    variances, directions = np.linalg.eigh(pooled)
    rank = min(int((variances > _MIN_VARIANCE * variances[-1]).sum()), most)
    scales = np.sqrt(variances[-rank:, None])
    directions = directions[:, -rank:].T
    return directions / scales, directions * scales


def diagonalise(cross_spectra: np.ndarray) -> np.ndarray:
    """Return the matrix B under which every B C Bᵀ is most nearly diagonal."""
    n_bands, n_sources, _ = cross_spectra.shape
    identity = np.eye(n_sources)
    totals = np.trace(cross_spectra, axis1=1, axis2=2)[:, None, None]
    matrices = cross_spectra / totals + 1e-6 * identity / n_sources
    # The start orders the sources by their slope, so no seed is needed.
    unmixing = np.linalg.eigh(np.tensordot(np.arange(n_bands), matrices, 1))[1].T
    matrices = unmixing @ matrices @ unmixing.T
    tolerance = _TOLERANCE * (n_sources / _MANY_SOURCES) ** 2
    for _ in range(_MAX_STEPS):
        direction = _newton_direction(matrices)
        for halving in range(_MAX_HALVINGS):
            step = identity + direction / 2**halving
            mixed = step @ matrices
            if (gain := _gain(matrices, mixed, step)) > 0:
                break
        else:
            break
        matrices = (mixed.reshape(-1, n_sources) @ step.T).reshape(matrices.shape)
        unmixing = step @ unmixing
        if gain < tolerance * n_sources:
            break
    return unmixing


def _newton_direction(matrices: np.ndarray) -> np.ndarray:
    """Solve for each pair of sources, as if they were separated already."""
    power = np.diagonal(matrices, axis1=1, axis2=2)
    gradient = np.einsum("kab,ka->ab", matrices, 1 / power) / len(matrices)
    hessian = (1 / power).T @ power / len(matrices)
    determinant = hessian * hessian.T - 1 + _MIN_CURVATURE
    direction = (gradient.T - hessian.T * gradient) / determinant
    np.fill_diagonal(direction, 0)
    return direction


def _gain(matrices: np.ndarray, mixed: np.ndarray, step: np.ndarray) -> float:
    """Return a step's gain in log-likelihood; ``mixed`` is step @ matrices."""
    before = np.diagonal(matrices, axis1=1, axis2=2)
    after = np.einsum("kab,ab->ka", mixed, step)
    return np.linalg.slogdet(step)[1] - np.log(after / before).mean(0).sum() / 2
