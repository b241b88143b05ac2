"""The aperiodic background of smooth spectra, fitted from below.

Everything here is in log10 power, as in specparam.
"""

from dataclasses import dataclass

import numpy as np

# Power this far above the background counts half. It starts wide, so that the fit
# sinks under the peaks and not into a single trough. Ending at 0.1 biases the
# exponent of simulated spectra; ending at 0.03 makes that of real ones repeat worse.
_TOLERANCES = np.geomspace(0.3, 0.06, 6)
# A knee bends to the flanks of peaks more easily, so its Gauss-Newton steps end lower.
_KNEE_TOLERANCES = np.geomspace(0.3, 0.01, 40)
_KNEE_RANGE = (0.01, 100.0)  # Hz


@dataclass(frozen=True)
class Background:
    """offset - log10(knee + f ** exponent), for each series."""

    offset: np.ndarray
    exponent: np.ndarray
    knee: np.ndarray

    def at(self, freqs: np.ndarray) -> np.ndarray:
        """Evaluate the curves: (n_series, n_freqs)."""
        denominator = self.knee[:, None] + freqs ** self.exponent[:, None]
        return self.offset[:, None] - np.log10(denominator)


def fit_background(log10_psd: np.ndarray, freqs: np.ndarray, knee: bool) -> Background:
    """Fit a power law, with or without a knee, to what is not a peak in each row."""
    x = np.log10(freqs)
    offset, slope = polynomial_from_below(log10_psd, x, 1).T
    # A spectrum that falls steeply and levels off stands above any line from below at
    # both ends of the band. That excess has no trough beyond it, so it is no peak.
    residual = log10_psd - offset[:, None] - slope[:, None] * x
    from_left = np.minimum.accumulate(residual, axis=1)
    from_right = np.minimum.accumulate(residual[:, ::-1], axis=1)[:, ::-1]
    peaks = residual - np.maximum(from_left, from_right).clip(0)
    offset, slope = _weighted_fit(log10_psd, x, 1, _weights(peaks, _TOLERANCES[-1])).T
    straight = Background(offset, -slope, np.zeros(len(offset)))
    return _fit_knee(log10_psd, freqs, straight) if knee else straight


def polynomial_from_below(
    curves: np.ndarray, x: np.ndarray, degree: int, emphasis: np.ndarray | float = 1.0
) -> np.ndarray:
    """Return the coefficients, lowest power first, of a polynomial under each row."""
    coefficients = _weighted_fit(curves, x, degree, emphasis * np.ones_like(curves))
    for tolerance in _TOLERANCES:
        residual = curves - np.polynomial.polynomial.polyval(x, coefficients.T)
        weights = emphasis * _weights(residual, tolerance)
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
