"""Separating spectra into an aperiodic component and peaks, in log10 power."""

from dataclasses import dataclass

import numpy as np
from scipy import special

# Power this far above the aperiodic component gets half the weight. The tolerance
# starts wide, so that the fit settles below the peaks and not in a single trough.
# Ending at 0.1 biases the exponent of simulated spectra, and ending at 0.03 makes that
# of real spectra less reliable.
_TOLERANCES = np.geomspace(0.3, 0.06, 6)
# A model with a knee fits the flanks of peaks more easily, so its Gauss-Newton steps
# end at a lower tolerance.
_KNEE_TOLERANCES = np.geomspace(0.3, 0.01, 40)
_KNEE_RANGE = (0.01, 100.0)  # Hz

# A peak must be 1 dB above the aperiodic component and 0.3 dB above its troughs,
# because any ripple is significant in a long recording. It must also exceed these
# multiples of its standard error, which matters in short recordings.
_MIN_HEIGHT, _MIN_PROMINENCE = 0.1, 0.03
_HEIGHT_ERRORS, _PROMINENCE_ERRORS = 2.0, 1.0

_NEAR_THE_TOP = 0.9  # of a peak's height; a Gaussian has that within half an SD
_BATCH = 4096  # series; bounds the memory


@dataclass(frozen=True)
class Background:
    """Each series' aperiodic component, offset - log10(knee + f ** exponent)."""

    offset: np.ndarray
    exponent: np.ndarray
    knee: np.ndarray

    def at(self, freqs: np.ndarray) -> np.ndarray:
        """Evaluate the curves: (n_series, n_freqs)."""
        denominator = self.knee[:, None] + freqs ** self.exponent[:, None]
        return self.offset[:, None] - np.log10(denominator)


def fit_background(log10_psd: np.ndarray, freqs: np.ndarray, knee: bool) -> Background:
    """Fit the aperiodic component of each row: a power law, with or without a knee."""
    x = np.log10(freqs)
    offset, slope = polynomial_from_below(log10_psd, x, 1).T
    # A spectrum that falls steeply and levels off lies above this line at both ends of
    # the band. That excess has no trough beyond it, so it is not treated as a peak.
    residual = log10_psd - offset[:, None] - slope[:, None] * x
    from_left = np.minimum.accumulate(residual, axis=1)
    from_right = np.minimum.accumulate(residual[:, ::-1], axis=1)[:, ::-1]
    peaks = residual - np.maximum(from_left, from_right).clip(0)
    offset, slope = _weighted_fit(log10_psd, x, 1, _weights(peaks, _TOLERANCES[-1])).T
    straight = Background(offset, -slope, np.zeros(len(offset)))
    return _fit_knee(log10_psd, freqs, straight) if knee else straight


def polynomial_from_below(
    curves: np.ndarray,
    x: np.ndarray,
    degree: int,
    sample_weight: np.ndarray | float = 1.0,
) -> np.ndarray:
    """Return the coefficients, lowest power first, of a polynomial under each row."""
    coefficients = _weighted_fit(
        curves, x, degree, sample_weight * np.ones_like(curves)
    )
    for tolerance in _TOLERANCES:
        residual = curves - np.polynomial.polynomial.polyval(x, coefficients.T)
        weights = sample_weight * _weights(residual, tolerance)
        coefficients = _weighted_fit(curves, x, degree, weights)
    return coefficients


def _weighted_fit(
    curves: np.ndarray, x: np.ndarray, degree: int, weights: np.ndarray
) -> np.ndarray:
    design = np.vander(x, degree + 1, increasing=True)
    products = (design[:, :, None] * design[:, None]).reshape(len(x), -1)
    gram = (weights @ products).reshape(-1, degree + 1, degree + 1)
    moments = (weights * curves) @ design
    return np.linalg.solve(gram, moments[..., None])[..., 0]


def _weights(residual: np.ndarray, tolerance: float) -> np.ndarray:
    return 1 / (1 + (np.maximum(residual, 0) / tolerance) ** 2)


def _fit_knee(curves: np.ndarray, freqs: np.ndarray, start: Background) -> Background:
    """Refine offset, exponent and the log of the knee's frequency."""
    log_freqs = np.log(freqs)
    knee_start = np.full(len(curves), log_freqs[0])
    values = np.column_stack([start.offset, start.exponent, knee_start])
    for tolerance in _KNEE_TOLERANCES:
        fitted, jacobian = _knee_model(values, log_freqs)
        residual = curves - fitted
        weighted = jacobian * _weights(residual, tolerance)[:, None]
        # The ridge holds the knee still where the spectrum has none.
        gram = weighted @ jacobian.transpose(0, 2, 1) + 1e-4 * np.eye(3)
        step = np.linalg.solve(gram, weighted @ residual[..., None])[..., 0]
        values += step / np.maximum(abs(step).max(1, keepdims=True), 1)
        values[:, 2] = values[:, 2].clip(*np.log(_KNEE_RANGE))
    offset, exponent, log_knee = values.T
    return Background(offset, exponent, np.exp(exponent * log_knee))


def _knee_model(
    values: np.ndarray, log_freqs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the curves, and their derivatives: (n_series, 3, n_freqs)."""
    offset, exponent, log_knee = values.T[..., None]
    log_sum = np.logaddexp(exponent * log_knee, exponent * log_freqs)
    share = np.exp(exponent * log_knee - log_sum)  # of the knee in the sum
    by_exponent = share * log_knee + (1 - share) * log_freqs
    derivatives = [np.full_like(share, -np.log(10)), by_exponent, share * exponent]
    return offset - log_sum / np.log(10), np.stack(derivatives, 1) / -np.log(10)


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

    def where(self, is_kept: np.ndarray) -> "Peaks":
        """Keep the marked peaks."""
        return Peaks(self.series[is_kept], self.values[is_kept], self.n_series)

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
    """Find the peaks above the aperiodic component, given the standard errors."""
    inner = excess[:, 1:-1]
    before, after = excess[:, :-2], excess[:, 2:]
    is_top = (inner > before) & (inner >= after) & (inner > _MIN_HEIGHT)
    series, bins = np.nonzero(np.pad(is_top, ((0, 0), (1, 1))))
    height, noise = excess[series, bins], error[series, bins]
    prominence = prominences(excess[series], bins)
    real = height > _HEIGHT_ERRORS * noise
    real &= prominence > np.maximum(_PROMINENCE_ERRORS * noise, _MIN_PROMINENCE)

    series, bins = series[real], bins[real]
    values = _describe(excess[series], bins, freqs)
    # A peak that is as wide as its own frequency is a bend in the aperiodic component,
    # and not a rhythm.
    narrow = values[:, 2] < values[:, 0]
    return Peaks(series[narrow], values[narrow], len(excess))


def prominences(curves: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """Return the height of one bin in each row above the higher of its two troughs.

    ``scipy.signal.peak_prominences`` takes one row at a time, and is slow to import.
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
    in_peak = (bins >= first[:, None]) & (bins <= last[:, None])

    # A neighbouring peak would pull the centroid, so it is taken above their trough.
    before = np.maximum(first - 1, 0)
    after = np.minimum(last + 1, len(bins) - 1)
    left_foot = np.minimum(above[rows, before], above[rows, first])
    right_foot = np.minimum(above[rows, last], above[rows, after])
    floor = np.maximum(left_foot, right_foot).clip(0)
    mass = in_peak * np.maximum(above - floor[:, None], 0)
    # The long flank of a skewed peak must not move its centre away from the maximum.
    is_high = in_peak & (curves >= _NEAR_THE_TOP * height[:, None])
    half_bin = (freqs[1] - freqs[0]) / 2
    lowest = np.where(is_high, freqs, np.inf).min(1, initial=np.inf) - half_bin
    highest = np.where(is_high, freqs, 0).max(1, initial=0) + half_bin
    centre = np.clip(mass @ freqs / mass.sum(1), lowest, highest)
    return np.column_stack([centre, height, _bandwidth(mass, floor, height, freqs)])


def _bandwidth(
    mass: np.ndarray, floor: np.ndarray, height: np.ndarray, freqs: np.ndarray
) -> np.ndarray:
    """Return two SDs of the Gaussian that has the same area above the same level."""
    level = 0.5 + floor / height
    reach = np.sqrt(-2 * np.log(level))  # the half-width at that level, in SDs
    under_curve = np.sqrt(2 * np.pi) * special.erf(reach / np.sqrt(2))
    unit_area = under_curve - 2 * reach * level
    area = mass.sum(1) * (freqs[1] - freqs[0]) / height
    return 2 * area / unit_area


@dataclass(frozen=True)
class Decomposition:
    """Each series' aperiodic component and peaks. A series of NaN has neither."""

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
        curves = log_psd[rows] / np.log(10)
        errors = log_std[rows] / np.log(10)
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
