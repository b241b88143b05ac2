"""The one rule for which peak of a curve a title, a legend or a table may name."""

from typing import NamedTuple

import numpy as np

from .decomposition import Peaks


class NamedPeak(NamedTuple):
    """A curve's main rhythm, where a reader finds it."""

    freq: float = np.nan
    is_shoulder: bool = False  # then it has a top only above the background


def named_peaks(
    peaks: Peaks, freqs: np.ndarray, drawn: np.ndarray, rhythms: np.ndarray
) -> list[NamedPeak]:
    """Return each series' highest peak that is a top of its curve, or else a shoulder.

    ``drawn`` are the curves that the reader sees, and ``rhythms`` their excess over the
    background; both have the shape (n_series, n_freqs).
    """
    centres, heights, widths = peaks.values.T
    named = []
    for series in range(peaks.n_series):
        rows = np.flatnonzero(peaks.series == series)
        candidates = (
            NamedPeak(
                _top(curves[series], freqs, centres[row], widths[row]), is_shoulder
            )
            for is_shoulder, curves in ((False, drawn), (True, rhythms))
            for row in rows[np.argsort(-heights[rows])]
        )
        named.append(next((peak for peak in candidates if peak.freq > 0), NamedPeak()))
    return named


def _top(curve: np.ndarray, freqs: np.ndarray, centre: float, width: float) -> float:
    """Return the frequency of the highest local maximum within a peak, or NaN."""
    inner, freqs, reach = curve[1:-1], freqs[1:-1], max(width / 2, freqs[1] - freqs[0])
    is_top = (
        (inner > curve[:-2]) & (inner >= curve[2:]) & (abs(freqs - centre) <= reach)
    )
    return float(freqs[is_top][inner[is_top].argmax()]) if is_top.any() else np.nan
