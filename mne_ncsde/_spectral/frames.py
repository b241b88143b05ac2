"""Short, half-overlapping frames of a signal, their spectra and their cross-spectra."""

from functools import lru_cache

import numpy as np
from scipy import fft

# Bands for the cross-spectra widen from 1 Hz, which resolves rhythms, to this share of
# their frequency.
_BAND_SHARE = 0.07
OVERSAMPLING = 1.5  # bins for each independent one, under the sine window


def sine_window(n_times: int) -> np.ndarray:
    """Return a window whose squares add up to one at half overlap."""
    return np.sin(np.pi * (np.arange(n_times) + 0.5) / n_times)


def frame_spectra(frames: np.ndarray, sfreq: float) -> np.ndarray:
    """Detrend and transform the last axis, so that the squared modulus is a PSD."""
    window, line = _window_and_line(frames.shape[-1], sfreq, frames.dtype)
    tapered = (frames * window).reshape(-1, len(window))
    tapered -= tapered @ line @ line.T
    return fft.rfft(tapered.reshape(frames.shape))


@lru_cache(maxsize=8)
def _window_and_line(
    n_times: int, sfreq: float, dtype: np.dtype
) -> tuple[np.ndarray, np.ndarray]:
    """Return the scaled window, and an orthonormal basis of windowed linear trends."""
    window = sine_window(n_times) * _density_scale(n_times, sfreq)
    line = np.linalg.qr(np.vander(np.arange(n_times), 2) * window[:, None])[0]
    return window.astype(dtype), line.astype(dtype)


def split_frames(samples: np.ndarray, n_times: int) -> np.ndarray:
    """Cover each row with frames, mirrored at the ends: (n_rows, n_frames, n_times)."""
    hop = n_times // 2
    padding = (0, 0), (hop, hop + -samples.shape[1] % hop)
    padded = np.pad(samples, padding, "reflect")
    return np.lib.stride_tricks.sliding_window_view(padded, n_times, 1)[:, ::hop]


def join_frames(spectra: np.ndarray, sfreq: float) -> np.ndarray:
    """Undo ``frame_spectra`` and ``split_frames``, except for trends and padding."""
    frames = fft.irfft(spectra)
    n_times = frames.shape[-1]
    window = sine_window(n_times) / _density_scale(n_times, sfreq)
    frames *= window.astype(frames.dtype)
    halves = frames[:, :-1, n_times // 2 :] + frames[:, 1:, : n_times // 2]
    return halves.reshape(len(spectra), -1)


def _density_scale(n_times: int, sfreq: float) -> float:
    return 2 / np.sqrt(n_times * sfreq)


def band_cross_spectra(spectra: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Return the real cross-spectra in bands: (n_bands, n_channels, n_channels).

    ``spectra`` has shape (n_freqs, n_channels, n_frames).
    """
    matrices, first = [], 0
    while first < len(freqs):
        width = max(1.0, _BAND_SHARE * freqs[first])
        stop = freqs.searchsorted(freqs[first] + 0.99 * width)
        parts = spectra[first:stop].astype(complex).view(float)  # real, imaginary
        matrices.append((parts @ parts.transpose(0, 2, 1)).mean(0) / spectra.shape[2])
        first = stop
    return np.array(matrices)
