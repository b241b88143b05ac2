"""Band power and peak frequency of fitted spectra."""

from collections.abc import Mapping

import numpy as np
from scipy import integrate, interpolate, signal

from .._validation import check_number

Bands = Mapping[str, tuple[float, float]]
_CLASSIC = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 40.0),
}
_LEAST_PROMINENCE = 0.1  # in log power


def band_power(
    psd: np.ndarray, freqs: np.ndarray, fmin: float, fmax: float
) -> np.ndarray:
    """Integrate each row of a density between two frequencies."""
    low, high = _reach(freqs)
    note = " Hz, the fitted band"
    fmin = check_number("fmin", fmin, low, high, note=note)
    fmax = check_number("fmax", fmax, fmin, high, note=note)
    grid = np.r_[fmin, freqs[(freqs > fmin) & (freqs < fmax)], fmax]
    density = interpolate.make_interp_spline(freqs, psd, k=1, axis=1)
    return integrate.trapezoid(density(grid.clip(freqs[0], freqs[-1])), grid)


def describe(
    psd: np.ndarray, freqs: np.ndarray, bands: Bands | None, unit: str
) -> dict[str, np.ndarray]:
    """Return table columns, named with their units: peak frequency and band powers."""
    if bands is None:
        low, high = _reach(freqs)
        bands = {
            name: b for name, b in _CLASSIC.items() if low <= b[0] and b[1] <= high
        }
    peaks = np.array([_peak_frequency(row, freqs) for row in np.log(psd)])
    powers = {
        f"{name} ({unit})": band_power(psd, freqs, *band)
        for name, band in bands.items()
    }
    return {"peak (Hz)": peaks} | powers


def _reach(freqs: np.ndarray) -> tuple[float, float]:
    """Allow a bin more at each end, since the grid may miss the band's edges."""
    step = (freqs[1] - freqs[0]) * (1 + 1e-9)
    return max(freqs[0] - step, 0), freqs[-1] + step


def _peak_frequency(log_psd: np.ndarray, freqs: np.ndarray) -> float:
    peaks, found = signal.find_peaks(log_psd, prominence=_LEAST_PROMINENCE)
    return freqs[peaks[found["prominences"].argmax()]] if len(peaks) else np.nan
