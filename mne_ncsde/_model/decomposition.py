"""Spectra split into an aperiodic background and peaks."""

from dataclasses import dataclass

import numpy as np

from .aperiodic import Background, fit_background
from .peaks import Peaks, find_peaks

_BATCH = 4096  # series; bounds the memory


@dataclass(frozen=True)
class Decomposition:
    """Each series' background and peaks; NaN and none for a series that is NaN."""

    background: Background
    peaks: Peaks


def decompose(
    log_psd: np.ndarray,
    log_std: np.ndarray,
    freqs: np.ndarray,
    usable: np.ndarray,
    knee: bool = False,
) -> Decomposition:
    """Fit natural log-spectra, shape (n_series, n_freqs), at the usable frequencies."""
    parameters = np.full((3, len(log_psd)), np.nan)
    series, values = [np.empty(0, int)], [np.empty((0, 3))]
    known = np.flatnonzero(np.isfinite(log_psd[:, 0]))
    for first in range(0, len(known), _BATCH):
        rows = known[first : first + _BATCH]
        curves, errors = log_psd[rows] / np.log(10), log_std[rows] / np.log(10)
        background = fit_background(curves[:, usable], freqs[usable], knee)
        parameters[:, rows] = background.offset, background.exponent, background.knee
        # Where the spectra only bridge a range, nothing is certain enough for a peak.
        errors[:, ~usable] = np.inf
        peaks = find_peaks(curves - background.at(freqs), errors, freqs)
        series.append(rows[peaks.series])
        values.append(peaks.values)
    peaks = Peaks(np.concatenate(series), np.concatenate(values), len(log_psd))
    return Decomposition(Background(*parameters), peaks)
