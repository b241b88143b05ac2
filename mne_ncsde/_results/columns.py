"""The columns that describe a spectrum in a table."""

from collections.abc import Mapping

import numpy as np
from scipy import signal

from .._spectral.ranges import band_power, reach

Bands = Mapping[str, tuple[float, float]]
_CLASSIC = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 40.0),
}
_LEAST_PROMINENCE = 0.1  # in log power


def describe(
    psd: np.ndarray, freqs: np.ndarray, bands: Bands | None, unit: str
) -> dict[str, np.ndarray]:
    """Return table columns, named with their units: peak frequency and band powers."""
    if bands is None:
        low, high = reach(freqs)
        bands = {
            name: b for name, b in _CLASSIC.items() if low <= b[0] and b[1] <= high
        }
    peaks = np.array([_peak_frequency(row, freqs) for row in np.log(psd)])
    powers = {
        f"{name} ({unit})": band_power(psd, freqs, *band)
        for name, band in bands.items()
    }
    return {"peak (Hz)": peaks} | powers


def _peak_frequency(log_psd: np.ndarray, freqs: np.ndarray) -> float:
    peaks, found = signal.find_peaks(log_psd, prominence=_LEAST_PROMINENCE)
    return freqs[peaks[found["prominences"].argmax()]] if len(peaks) else np.nan
