"""The Whittle likelihood, the taper's spectral leakage, and Fisher scoring."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, special

_MAX_HALVINGS = 40
_MAX_EXPONENT = 300.0  # so that a huge trial step is rejected without overflow

# Lags, in lengths of the FFT, up to the longest that a curve on its grid can hold.
LAGS = np.linspace(0, 0.5, 257)
_N_STEPS = 3  # of sharpening; more would amplify noise as well
_LARGEST_STEP = 1.5
# Power moves within this many widths of the taper's main lobe. Without that limit, a
# tone that lies on a bin gains a quarter of its power.
_CONSERVED_LOBES = 8


@dataclass(frozen=True)
class Ordinates:
    """Periodograms, with their weights in the likelihood."""

    freqs: np.ndarray  # (n_freqs,)
    power: np.ndarray  # (n_series, n_freqs)
    # (n_series,): the effective number of independent ordinates per bin. Averaging
    # raises it, and tapering and zero padding lower it.
    weights: np.ndarray
    usable: np.ndarray  # (n_freqs,), False for bins that the likelihood excludes
    # The number of bins per independent ordinate.
    oversampling: float = 1.0
    lag_window: np.ndarray | None = None  # the taper's autocorrelation, for its leakage

    @property
    def observed(self) -> np.ndarray:
        """The power in the usable bins, kept above zero: (n_series, n_usable)."""
        power = self.power[:, self.usable]
        return np.maximum(power, 1e-30 * power.max(1, keepdims=True))

    @property
    def held_freqs(self) -> np.ndarray:
        """The frequencies clipped to the usable range, beyond which curves are flat."""
        return self.freqs.clip(*self.freqs[self.usable][[0, -1]])

    @property
    def n_averaged(self) -> np.ndarray:
        """The shape parameter of each series' gamma-distributed ordinates."""
        return np.maximum(self.weights * self.oversampling, 1)

    @property
    def n_independent(self) -> int:
        """The number of frequencies that the data resolve."""
        return round(self.usable.sum() / self.oversampling)

    def log_scale(self) -> float:
        """Estimate the mean log-spectrum: dividing by it removes the unit."""
        return float(np.mean(np.log(self.observed).mean(1) + log_bias(self.n_averaged)))

    def rescaled(self, log_scale: float) -> "Ordinates":
        """Divide the periodograms by ``exp(log_scale)``."""
        return replace(self, power=self.power * np.exp(-log_scale))


def log_bias(n_averaged: np.ndarray) -> np.ndarray:
    """Return the downward bias of the log of an averaged periodogram."""
    return np.log(n_averaged) - special.digamma(n_averaged)


def power_ratio(log_psd: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Return I·exp(-U), the periodogram over the fit."""
    return power * np.exp(np.minimum(-log_psd, _MAX_EXPONENT))


def whittle_loss(log_psd: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Return each series' negative log-likelihood, Σ U + I·exp(-U)."""
    return (log_psd + ratio).sum(-1)


def relative_deviance(log_psd: np.ndarray, ordinates: Ordinates) -> np.ndarray:
    """Return each series' deviance, divided by that expected of its true spectrum."""
    ratio = power_ratio(log_psd[:, ordinates.usable], ordinates.observed)
    return (ratio - np.log(ratio) - 1).mean(1) / log_bias(ordinates.n_averaged)


def halve_steps(
    trial: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    loss: np.ndarray,
    sizes: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Halve each step size until its loss does not rise.

    ``trial(sizes)`` returns the losses and the power ratios after such steps. The
    accepted sizes are returned with both.
    """
    rounding = 1e-13 * (abs(loss) + 1)
    for _ in range(_MAX_HALVINGS):
        new_loss, ratio = trial(sizes)
        worse = ~(new_loss <= loss + rounding)
        if not worse.any():
            return sizes, new_loss, ratio
        sizes = np.where(worse, sizes / 2, sizes)
    sizes = np.where(worse, 0.0, sizes)
    return sizes, *trial(sizes)


def fisher_scoring(
    power: np.ndarray,
    offset: np.ndarray,
    design: np.ndarray,
    precision: np.ndarray,
    start: np.ndarray,
    max_iter: int,
    tol: float,
) -> tuple[np.ndarray, int, bool]:
    """Minimise loss(offset + z designᵀ) + ½ Σ precision z² for every series.

    The design's columns must be orthogonal. The expected Hessian is then diagonal
    and free of the fit, so a step costs one ``exp`` and two matrix products.
    Returns z, the number of steps, and whether they became smaller than ``tol``.
    """
    curvature = (design**2).sum(0) + precision

    def evaluate(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_psd = offset + z @ design.T
        ratio = power_ratio(log_psd, power)
        return whittle_loss(log_psd, ratio) + (precision * z**2).sum(1) / 2, ratio

    z = start
    moving = np.ones(len(start), bool)
    loss, ratio = evaluate(z)
    for n_iter in range(1, max_iter + 1):
        gradient = (ratio - 1) @ design - precision * z
        step = moving[:, None] * gradient / curvature
        # Where I·exp(-U) is large, the observed curvature exceeds the expected one. The
        # step size is therefore Newton's, from the observed curvature.
        change = step @ design.T
        bend = (ratio * change**2).sum(1) + (precision * step**2).sum(1)
        sizes = np.minimum((gradient * step).sum(1) / np.maximum(bend, 1e-300), 2)
        sizes, loss, ratio = halve_steps(
            lambda sizes, z=z, step=step: evaluate(z + sizes[:, None] * step),  # type: ignore[misc]
            loss,
            sizes,
        )
        z = z + sizes[:, None] * step
        # A series that has converged is frozen, so that it does not depend on the
        # others.
        moving = ~(np.sqrt((change**2).mean(1)) < tol)
        if not moving.any():
            return z, n_iter, True
    return z, max_iter, False


def lag_window(taper: np.ndarray, n_fft: int) -> np.ndarray:
    """Return the taper's autocorrelation at ``LAGS``."""
    size = fft.next_fast_len(2 * len(taper), real=True)
    products = fft.irfft(abs(fft.rfft(taper, size)) ** 2, size)[: len(taper)]
    return np.interp(
        LAGS * n_fft, np.arange(len(taper)), products / products[0], right=0
    )


def blur(psd: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Return the expected periodogram of spectra, mirrored at the ends of the band."""
    n_freqs = psd.shape[1]
    size = fft.next_fast_len(n_freqs, real=True)
    padded = np.pad(psd, ((0, 0), (0, size - n_freqs)), "symmetric")
    gain = np.interp(np.arange(size) / (2 * size), LAGS, window)
    return fft.idct(fft.dct(padded) * gain)[:, :n_freqs]


def sharpen(log_psd: np.ndarray, window: np.ndarray | None) -> np.ndarray:
    """Partly undo the taper's blur (its spectral leakage) in smooth log-spectra."""
    if window is None:
        return log_psd
    level = log_psd.max(1, keepdims=True)
    # Far below the peak, the blur is lost in the error of the sampled lag window.
    psd = target = np.exp(log_psd - level) + 1e-6
    for _ in range(_N_STEPS):
        excess = (blur(psd, window) / target).clip(1 / _LARGEST_STEP, _LARGEST_STEP)
        # A spectral line leaks into alternate bins, and the step must not oscillate
        # with it. Without the weights, the line would be lowered along with its flanks.
        weights = np.sqrt(target)
        step = _smooth(weights * np.log(excess)) / _smooth(weights)
        psd = psd / np.exp(step)
    return log_psd + np.log(_conserving(psd, target, window) / target)


def _conserving(sharp: np.ndarray, psd: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Let peaks gain only the power that their surroundings lose."""
    bins_per_lobe = 1 / window.mean()
    box = np.ones(round(_CONSERVED_LOBES * bins_per_lobe) | 1)
    gain, loss = np.maximum(sharp - psd, 0), np.maximum(psd - sharp, 0)
    gained, lost = ndimage.convolve1d([gain, loss], box)
    return psd - loss + gain * np.minimum(lost / (gained + 1e-300), 1)


def _smooth(values: np.ndarray) -> np.ndarray:
    return ndimage.convolve1d(values, [0.25, 0.5, 0.25])
