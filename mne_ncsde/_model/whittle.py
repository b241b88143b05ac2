"""The Whittle likelihood under a taper's blur, and Fisher scoring of many series."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, special

_MAX_HALVINGS = 40
_MAX_EXPONENT = 300.0  # a trial step may be absurd; it must be refused, not overflow

# Lags, in lengths of the FFT, up to the longest that a curve on its grid can hold.
LAGS = np.linspace(0, 0.5, 257)
_N_STEPS = 3  # more would sharpen noise as well
_LARGEST_STEP = 1.5
# Power moves within this many widths of the taper's main lobe. Without that limit, a
# tone that lies on a bin gains a quarter of its power.
_CONSERVED_LOBES = 8


@dataclass(frozen=True)
class Ordinates:
    """Periodograms, and how much the likelihood may trust them."""

    freqs: np.ndarray  # (n_freqs,)
    power: np.ndarray  # (n_series, n_freqs)
    # (n_series,): the independent ordinates that one bin is worth. Averaging raises
    # it; tapering and zero padding lower it.
    weights: np.ndarray
    usable: np.ndarray  # (n_freqs,), False where the likelihood must not look
    # The bins that one independent ordinate spreads over.
    oversampling: float = 1.0
    lag_window: np.ndarray | None = None  # the taper's blur

    @property
    def observed(self) -> np.ndarray:
        """The usable bins, kept clear of zero: (n_series, n_usable)."""
        power = self.power[:, self.usable]
        return np.maximum(power, 1e-30 * power.max(1, keepdims=True))

    @property
    def held_freqs(self) -> np.ndarray:
        """Where to evaluate a basis, so that curves stay level past the usable ends."""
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
    """Return how far the log of an averaged periodogram falls short on average."""
    return np.log(n_averaged) - special.digamma(n_averaged)


def power_ratio(log_psd: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Return I·exp(-U), the periodogram over the fit."""
    return power * np.exp(np.minimum(-log_psd, _MAX_EXPONENT))


def whittle_loss(log_psd: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Return each series' negative log-likelihood, Σ U + I·exp(-U)."""
    return (log_psd + ratio).sum(-1)


def relative_deviance(log_psd: np.ndarray, ordinates: Ordinates) -> np.ndarray:
    """Return each series' deviance over what its true spectrum would leave."""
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
        # Where I·exp(-U) is large the loss bends more than expected: take the
        # Newton step along this direction, on the observed curvature.
        change = step @ design.T
        bend = (ratio * change**2).sum(1) + (precision * step**2).sum(1)
        sizes = np.minimum((gradient * step).sum(1) / np.maximum(bend, 1e-300), 2)
        sizes, loss, ratio = halve_steps(
            lambda sizes, z=z, step=step: evaluate(z + sizes[:, None] * step),  # type: ignore[misc]
            loss,
            sizes,
        )
        z = z + sizes[:, None] * step
        # A series that has arrived stays, so that it does not depend on the others.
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
    """Move smooth log-spectra toward those whose blur they are."""
    if window is None:
        return log_psd
    level = log_psd.max(1, keepdims=True)
    # Far below the peak, the blur is lost in the error of the sampled lag window.
    psd = target = np.exp(log_psd - level) + 1e-6
    for _ in range(_N_STEPS):
        excess = (blur(psd, window) / target).clip(1 / _LARGEST_STEP, _LARGEST_STEP)
        # A line leaks into every other bin, and the step must not ring with it.
        weights = np.sqrt(target)  # or the line would be lowered with its skirts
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
