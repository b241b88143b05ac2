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
        psd = psd / np.exp(ndimage.convolve1d(np.log(excess), [0.25, 0.5, 0.25]))
    return log_psd + np.log(psd / target)
