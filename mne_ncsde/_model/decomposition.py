"""Spectra split into an aperiodic background and peaks, in log10 power."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .aperiodic import Background, fit_background

# A peak stands 1 dB above the background and 0.3 dB above its troughs: long recordings
# make any ripple significant. On short ones, it must also beat its standard errors.
_LEAST_HEIGHT, _LEAST_PROMINENCE = 0.1, 0.03
_HEIGHT_ERRORS, _PROMINENCE_ERRORS = 2.0, 1.0

_BATCH = 4096  # series; bounds the memory


@dataclass(frozen=True)
class Peaks:
    """All peaks of some series, in order of series and then of frequency."""

    series: np.ndarray  # (n_peaks,), the row that each belongs to
    values: np.ndarray  # (n_peaks, 3): frequency, height and bandwidth
    n_series: int

    def at(self, freqs: np.ndarray) -> np.ndarray:
        """Return each series' peaks as Gaussians: (n_series, n_freqs)."""
        centres, heights, bandwidths = self.values.T[..., None]
        curves = np.zeros((self.n_series, len(freqs)))
        # Each height already includes the flanks of the other peaks.
        shapes = heights * np.exp(-2 * ((freqs - centres) / bandwidths) ** 2)
        np.maximum.at(curves, self.series, shapes)
        return curves

    def strongest(self, fmin: float = 0, fmax: float = np.inf) -> np.ndarray:
        """Return each series' highest peak in a band, or NaN: (n_series, 3)."""
        centres, heights = self.values[:, 0], self.values[:, 1]
        inside = np.flatnonzero((centres >= fmin) & (centres <= fmax))
        falling = inside[np.argsort(-heights[inside], kind="stable")]
        rows, first = np.unique(self.series[falling], return_index=True)
        table = np.full((self.n_series, 3), np.nan)
        table[rows] = self.values[falling[first]]
        return table


def find_peaks(excess: np.ndarray, error: np.ndarray, freqs: np.ndarray) -> Peaks:
    """Find the peaks in curves above their background, given their standard errors."""
    inner = excess[:, 1:-1]
    before, after = excess[:, :-2], excess[:, 2:]
    is_top = (inner > before) & (inner >= after) & (inner > _LEAST_HEIGHT)
    series, bins = np.nonzero(np.pad(is_top, ((0, 0), (1, 1))))
    height, noise = excess[series, bins], error[series, bins]
    prominence = prominences(excess[series], bins)
    real = height > _HEIGHT_ERRORS * noise
    real &= prominence > np.maximum(_PROMINENCE_ERRORS * noise, _LEAST_PROMINENCE)

    series, bins = series[real], bins[real]
    values = _describe(excess[series], bins, freqs)
    # A hump as wide as its own frequency is a bend in the background, not a rhythm.
    narrow = values[:, 2] < values[:, 0]
    return Peaks(series[narrow], values[narrow], len(excess))


def prominences(curves: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """Return how far one bin of each row stands above the higher of its two troughs.

    SciPy's takes one row at a time, and is slow to import.
    """
    offsets = np.arange(curves.shape[1]) - tops[:, None]
    height = curves[np.arange(len(tops)), tops]
    troughs = []
    for distance in -offsets, offsets:
        is_higher = (distance > 0) & (curves > height[:, None])
        reach = distance.min(1, where=is_higher, initial=curves.shape[1], keepdims=True)
        within = (distance >= 0) & (distance < reach)
        troughs.append(curves.min(1, where=within, initial=np.inf))
    return height - np.maximum(*troughs)


def _describe(curves: np.ndarray, tops: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Return frequency, height and bandwidth of the peak at one bin of each row."""
    rows, bins = np.arange(len(tops)), np.arange(len(freqs))
    height = curves[rows, tops]
    above = curves - height[:, None] / 2

    # The peak's own bins: those above half its height, up to any higher trough.
    slope = np.diff(curves, axis=1)
    left, right = bins < tops[:, None], bins > tops[:, None]
    ends_left = (above < 0) | np.pad(slope < 0, ((0, 0), (0, 1)))
    ends_right = (above < 0) | np.pad(slope > 0, ((0, 0), (1, 0)))
    first = np.where(left & ends_left, bins, -1).max(1, initial=-1) + 1
    last = np.where(right & ends_right, bins, len(bins)).min(1, initial=len(bins)) - 1
    own = (bins >= first[:, None]) & (bins <= last[:, None])

    # A neighbouring peak would pull the centroid, so it is taken above their trough.
    before = np.maximum(first - 1, 0)
    after = np.minimum(last + 1, len(bins) - 1)
    left_foot = np.minimum(above[rows, before], above[rows, first])
    right_foot = np.minimum(above[rows, last], above[rows, after])
    floor = np.maximum(left_foot, right_foot).clip(0)
    mass = own * np.maximum(above - floor[:, None], 0)
    centre = mass @ freqs / mass.sum(1)
    return np.column_stack([centre, height, _bandwidth(mass, floor, height, freqs)])


def _bandwidth(
    mass: np.ndarray, floor: np.ndarray, height: np.ndarray, freqs: np.ndarray
) -> np.ndarray:
    """Return two SDs of the Gaussian whose cap above the same level is as large."""
    level = 0.5 + floor / height
    reach = np.sqrt(-2 * np.log(level))  # of that cap, in SDs
    under_curve = np.sqrt(2 * np.pi) * special.erf(reach / np.sqrt(2))
    unit_area = under_curve - 2 * reach * level
    area = mass.sum(1) * (freqs[1] - freqs[0]) / height
    return 2 * area / unit_area


@dataclass(frozen=True)
class Decomposition:
    """Each series' background and peaks; NaN and none for a series that is NaN."""

    background: Background
    peaks: Peaks
    r_squared: np.ndarray


def decompose(
    log_psd: np.ndarray,
    log_std: np.ndarray,
    freqs: np.ndarray,
    usable: np.ndarray,
    knee: bool = False,
) -> Decomposition:
    """Fit natural log-spectra, shape (n_series, n_freqs), at the usable frequencies."""
    parameters = np.full((3, len(log_psd)), np.nan)
    r_squared = np.full(len(log_psd), np.nan)
    series, values = [np.empty(0, int)], [np.empty((0, 3))]
    known = np.flatnonzero(np.isfinite(log_psd[:, 0]))
    for first in range(0, len(known), _BATCH):
        rows = known[first : first + _BATCH]
        curves, errors = log_psd[rows] / np.log(10), log_std[rows] / np.log(10)
        background = fit_background(curves[:, usable], freqs[usable], knee)
        parameters[:, rows] = background.offset, background.exponent, background.knee
        # No peak is reported where the spectra were only interpolated.
        errors[:, ~usable] = np.inf
        peaks = find_peaks(curves - background.at(freqs), errors, freqs)
        model = background.at(freqs) + peaks.at(freqs)
        r_squared[rows] = _squared_correlation(curves[:, usable], model[:, usable])
        series.append(rows[peaks.series])
        values.append(peaks.values)
    peaks = Peaks(np.concatenate(series), np.concatenate(values), len(log_psd))
    return Decomposition(Background(*parameters), peaks, r_squared)


def _squared_correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    a, b = a - a.mean(1, keepdims=True), b - b.mean(1, keepdims=True)
    return (a * b).sum(1) ** 2 / ((a**2).sum(1) * (b**2).sum(1) + 1e-300)
