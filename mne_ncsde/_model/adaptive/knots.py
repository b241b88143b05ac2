"""The default method's splines: dense at low frequencies and at narrow peaks."""

import numpy as np
from scipy import ndimage, special

from ..bases import MAX_BASIS, to_unit_interval, uniform_splines
from ..whittle import Ordinates, log_bias
from . import constants


def spline_basis(ordinates: Ordinates, n_basis: int | None = None) -> np.ndarray:
    """Return cubic B-splines on a warped frequency axis: (n_freqs, n_basis).

    Unless ``n_basis`` is given, knots are added wherever a series has a peak that
    is too narrow for the others.
    """
    warped = np.log(ordinates.held_freqs + constants.KNEE)
    position = to_unit_interval(warped)
    if n_basis is not None:
        return uniform_splines(n_basis, position)
    wanted = round(constants.SPLINES_PER_LOG_UNIT * np.ptp(warped))
    wanted = np.clip(wanted, *constants.USUAL_SPLINES)
    # From half a spline per resolved frequency to two, as more was averaged.
    affordable = ordinates.n_independent * min(np.median(ordinates.n_averaged) / 2, 2)
    n_basis = int(min(wanted, max(affordable, constants.FEWEST_SPLINES)))
    basis = uniform_splines(n_basis, position)
    peaks = _narrow_peaks(ordinates, basis)
    if not peaks.any():
        return basis

    cell = ordinates.oversampling
    near = ndimage.maximum_filter1d(peaks.astype(float), 2 * round(2 * cell) + 1)
    near = ndimage.gaussian_filter1d(near, cell)
    steps = np.diff(position)
    usual = steps * (n_basis - 3)
    at_peaks = (near[1:] + near[:-1]) / cell
    knots_per_bin = np.maximum(usual, np.where(steps > 0, at_peaks, 0))
    position = np.append(0, knots_per_bin.cumsum())
    n_basis = min(round(position[-1]) + 3, MAX_BASIS)
    return uniform_splines(n_basis, to_unit_interval(position))


def _narrow_peaks(ordinates: Ordinates, basis: np.ndarray) -> np.ndarray:
    """Mark the bins where some series stands far above its projection on the basis."""
    basis, shape = basis[ordinates.usable], ordinates.n_averaged
    log_power = np.log(ordinates.observed)
    log_power -= log_power.mean(1, keepdims=True)
    gram = basis.T @ basis + 1e-6 * np.eye(basis.shape[1])
    residual = log_power - np.linalg.solve(gram, (log_power @ basis).T).T @ basis.T
    distinct, index = np.unique(shape, return_inverse=True)
    quantile = special.gammainccinv(distinct, constants.FALSE_PEAK_CHANCE)
    chance_ratio = quantile / distinct
    limit = np.log(np.maximum(chance_ratio, constants.LEAST_PEAK)) + log_bias(distinct)
    # The projection has noise of its own.
    share = basis.shape[1] / max(ordinates.n_independent, 1)
    limit += 2 * np.sqrt(share * special.polygamma(1, distinct))
    excess = np.zeros(len(ordinates.freqs))
    excess[ordinates.usable] = (residual - limit[index, None]).max(0)
    allowed = round(constants.MAX_PEAK_CELLS * ordinates.oversampling)
    return excess > max(np.sort(excess)[-allowed:][0], 0)
