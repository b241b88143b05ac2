"""Correcting the fit where a periodogram contradicts the shared prior.

The prior suits the smooth parts of a spectrum, and shrinks features that are narrow or
focal. The fit is therefore compared with the periodogram at several bandwidths, from
wide to narrow, and moved towards it as far as there is reason to doubt the fit. There
are two such reasons: the fit has a peak or a trough there, or it misses the data by
more than chance would.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from ..whittle import Ordinates
from . import constants

_MAX_DENSE = 400  # frequencies; up to here, a matrix product beats a convolution
_MANY = 5_000  # ordinates
_TRACE = 1e-18  # the weight of unusable cells
_RANGE = 1e12  # of power around its geometric mean; the squares fit single precision


def follow_evidence(
    log_psd: np.ndarray, ordinates: Ordinates
) -> tuple[np.ndarray, np.ndarray]:
    """Return the corrected log-spectra, and the variance of the correction."""
    grid = _Grid.of(ordinates)
    level = log_psd.mean(1, keepdims=True)
    power = grid.relative(ordinates.power * np.exp(-level))
    start = psd = grid.relative(np.exp(log_psd - level))
    power_law = _power_law(np.log(psd), grid.cells(ordinates.freqs[None])[0])

    views = [_View.of(grid, power, psd, width) for width in constants.BANDWIDTHS]
    misfits = _misfit_probabilities(grid, np.log(psd) - power_law, views)
    variance = np.zeros_like(psd)
    for view, misfit in zip(views, misfits):
        detail = _detail_variance(grid, np.log(psd) - power_law, view.width)
        gain = np.maximum(detail / (detail + view.noise), misfit * view.misfit_gain)
        # A ratio of powers, unlike a difference of logs, conserves the power of a band.
        ratio = view.measured / grid.smooth(psd, view.width)
        psd = np.maximum(psd * (1 - gain + gain * ratio), 1 / _RANGE)
        variance = np.maximum(variance, gain * view.noise)
    return log_psd + grid.bins(np.log(psd / start)), grid.bins(variance)


class _View(NamedTuple):
    """The periodogram and the smooth fit at one bandwidth."""

    width: float
    measured: np.ndarray
    ratio: np.ndarray  # of measured to fitted power
    noise: np.ndarray  # the variance of that ratio, if the fit is right
    misfit_gain: np.ndarray  # how far to follow the ratio, if the fit is wrong

    @classmethod
    def of(
        cls, grid: "_Grid", power: np.ndarray, psd: np.ndarray, width: float
    ) -> "_View":
        measured, fitted = grid.smooth(power, width), grid.smooth(psd, width)
        # The square of a Gaussian kernel is a narrower one.
        unevenness = grid.smooth(psd**2, width / np.sqrt(2)) / fitted**2
        noise = grid.noise(unevenness, width)
        gain = constants.MISFIT_VARIANCE / (constants.MISFIT_VARIANCE + noise)
        return cls(width, measured, measured / fitted, noise, gain)


def _power_law(log_psd: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    design = np.vander(np.log(freqs), 2)
    return (log_psd @ np.linalg.pinv(design).T @ design.T).astype(log_psd.dtype)


def _detail_variance(grid: "_Grid", flattened: np.ndarray, width: float) -> np.ndarray:
    """Return the expected error variance, from the fit's detail at twice the width."""
    detail = flattened - grid.smooth(flattened, max(2 * width, constants.FINEST_DETAIL))
    energy = grid.smooth(detail**2, constants.FINEST_DETAIL)
    return constants.DETAIL_SHARE * np.maximum(energy - constants.MIN_DETAIL**2, 0)


def _misfit_probabilities(
    grid: "_Grid", flattened: np.ndarray, views: list[_View]
) -> list[np.ndarray]:
    """Return the probability that the fit is wrong, at each bandwidth or below it."""
    height = flattened - grid.smooth(flattened, constants.BACKGROUND_WIDTH)
    on_peak = grid.smooth(height, constants.FINEST_DETAIL) / constants.FULL_PEAK
    off_peak_odds, peak_odds = constants.MISFIT_LOG_ODDS
    prior = off_peak_odds + (peak_odds - off_peak_odds) * on_peak.clip(0, 1)
    evidence = np.full_like(prior, -np.inf)
    probabilities = []
    for width, _, ratio, noise, gain in reversed(views):
        deviance = 2 * (ratio - 1 - np.log(ratio)) / noise
        penalty = np.log1p(constants.MISFIT_VARIANCE / noise)
        log_bayes_factor = (gain * deviance - penalty) / 2
        n_values = grid.n_independent(constants.EVIDENCE_WIDTH, width)
        mean = grid.smooth(log_bayes_factor, constants.EVIDENCE_WIDTH)
        evidence = np.maximum(evidence, n_values * mean)
        probabilities.append((1 + np.tanh((prior + evidence) / 2)) / 2)  # the logistic
    return probabilities[::-1]


@dataclass(frozen=True)
class _Grid:
    """Gaussian smoothing over the usable frequencies, in cells of one or more bins."""

    ordinates: Ordinates
    size: int  # bins in a cell
    step: float  # of the cells, in the unit of the bandwidths
    usable: np.ndarray  # (n_cells,)
    matrices: dict[float, np.ndarray]

    @classmethod
    def of(cls, ordinates: Ordinates) -> "_Grid":
        freqs = ordinates.freqs
        unit = min(freqs[-1] / 10, 1.0)  # hertz, unless the series are far slower
        step = (freqs[1] - freqs[0]) / unit
        size = max(int(constants.BANDWIDTHS[-1] / step), 1)
        starts = np.arange(0, len(freqs), size)
        usable = np.logical_and.reduceat(ordinates.usable, starts)
        return cls(ordinates, size, size * step, usable, {})

    @property
    def weights(self) -> np.ndarray:
        """The cells' weights. Unusable ones get a tiny weight, to avoid zero sums."""
        return np.where(self.usable, 1, _TRACE)

    @property
    def dtype(self) -> type:
        """The float type. Single precision suffices, and halves a large fit's time."""
        return np.float32 if self.ordinates.power.size > _MANY else np.float64

    def relative(self, power: np.ndarray) -> np.ndarray:
        return self.cells(power).clip(1 / _RANGE, _RANGE).astype(self.dtype)

    def cells(self, values: np.ndarray) -> np.ndarray:
        if self.size == 1:
            return values
        starts = np.arange(0, values.shape[1], self.size)
        counts = np.diff(starts, append=values.shape[1])
        return np.add.reduceat(values, starts, 1) / counts

    def bins(self, values: np.ndarray) -> np.ndarray:
        """Return values at the periodogram's bins; zero where they are not usable."""
        values = values * self.usable
        if self.size == 1:
            return values
        stairs = values.repeat(self.size, 1)[:, : len(self.ordinates.freqs)]
        return ndimage.uniform_filter1d(stairs, self.size | 1)

    def smooth(self, values: np.ndarray, width: float) -> np.ndarray:
        n_cells = len(self.usable)
        if n_cells > _MAX_DENSE:
            totals = self._convolve(np.ones(n_cells), width)
            return (self._convolve(values, width) / totals).astype(self.dtype)
        if width not in self.matrices:
            kernel = self._kernel(width)
            half = np.pad(kernel[len(kernel) // 2 :], (0, n_cells))[:n_cells]
            matrix = linalg.toeplitz(half.astype(self.dtype))
            matrix[~self.usable] *= _TRACE
            self.matrices[width] = matrix / matrix.sum(0)
        return values @ self.matrices[width]

    def noise(self, unevenness: np.ndarray, width: float) -> np.ndarray:
        """Return the relative variance of the periodogram, smoothed over a width."""
        kernel = self._kernel(width)
        share = float(kernel @ kernel) / self.size * unevenness
        most = 1 / float(max(self.ordinates.oversampling, self.size))
        weights = np.maximum(self.ordinates.weights[:, None], 1e-6).astype(self.dtype)
        return np.clip(share, 1e-6 * most, most) / weights

    def n_independent(self, window: float, width: float) -> float:
        """Count the independent values in a window, after smoothing over a width."""
        kernel = self._kernel(width)
        per_cell = min(kernel @ kernel, self.size / self.ordinates.oversampling)
        return float(per_cell / self._kernel(window).max())

    def _kernel(self, width: float) -> np.ndarray:
        sigma = width / self.step
        reach = int(4 * sigma) + 1
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
        return kernel / kernel.sum()

    def _convolve(self, values: np.ndarray, width: float) -> np.ndarray:
        weighted = values * self.weights
        return ndimage.convolve1d(weighted, self._kernel(width), mode="constant")
