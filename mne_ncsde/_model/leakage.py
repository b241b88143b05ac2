"""Taking the taper's blur out of fitted spectra.

A periodogram's expectation is the spectrum blurred by the taper. On short epochs that
flattens peaks and fills the troughs beside them, however many epochs are averaged.
"""

import numpy as np
from scipy import fft, ndimage

# Lags, in lengths of the FFT, up to the longest that a curve on its grid can hold.
LAGS = np.linspace(0, 0.5, 257)
_N_STEPS = 3  # more would sharpen noise as well
_LARGEST_STEP = 1.5
# Power moves within this many widths of the taper's main lobe. Without that limit, a
# tone that lies on a bin gains a quarter of its power.
_CONSERVED_LOBES = 8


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
