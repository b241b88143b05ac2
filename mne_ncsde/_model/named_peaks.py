"""Choosing the peak of a curve that titles, legends and tables report."""

from typing import NamedTuple

import numpy as np

from .decomposition import Peaks, prominences

# In dB. A local maximum with less prominence is not visible in the figures.
_VISIBLE = 0.5
# A narrow line has a bandwidth under 0.6 Hz or 6% of its frequency. In 85 recordings of
# waking adults, the sharpest alpha peak had 0.7 Hz and the sharpest beta peak 7%.
_LINE_HZ, _LINE_SHARE = 0.6, 0.06
# With short segments, a tone fills one bin (a bandwidth of 1.4 bins). So can a slow
# rhythm, but none of those recordings had such a peak above the alpha band.
_ONE_BIN, _ALPHA_TOP = 1.6, 14.0
# In dB. The bandwidth is taken at half the height, where leakage widens a taller tone.
_TALL = 12.0
_DELTA_TOP = 4.0  # Hz; clinical rhythmic delta activity is as narrow as a tone


class NamedPeak(NamedTuple):
    """A curve's main peak, at the frequency where the figure shows it."""

    freq: float = np.nan
    height: float = 0.0  # in dB above the aperiodic component
    is_shoulder: bool = False  # whether it is a maximum only without that component
    is_line: bool = False


def are_lines(peaks: Peaks, freqs: np.ndarray) -> np.ndarray:
    """Mark the peaks that are too narrow for a rhythm, such as a device's tone."""
    centres, heights, widths = peaks.values.T
    widths = widths / np.sqrt(np.maximum(10 * heights / _TALL, 1))
    is_one_bin = (widths < _ONE_BIN * (freqs[1] - freqs[0])) & (centres > _ALPHA_TOP)
    is_narrow = widths < np.maximum(_LINE_HZ, _LINE_SHARE * centres)
    return is_one_bin | (is_narrow & (centres > _DELTA_TOP))


def named_peaks(
    peaks: Peaks,
    freqs: np.ndarray,
    drawn: np.ndarray,
    rhythms: np.ndarray | None = None,
) -> list[NamedPeak]:
    """Return each series' highest peak that is visible, or else its highest shoulder.

    ``drawn`` are the curves that the reader sees, and ``rhythms`` their excess over the
    aperiodic component. Both are in dB, with the shape (n_series, n_freqs). Without
    ``rhythms``, shoulders are not named.
    """
    is_line = are_lines(peaks, freqs)
    named = []
    for series in range(peaks.n_series):
        rows = np.flatnonzero(peaks.series == series)
        rows = rows[np.argsort(-peaks.values[rows, 1])]
        tops, shoulders = [], []
        for row in rows:
            centre, height, width = peaks.values[row]
            peak = NamedPeak(height=10 * height, is_line=bool(is_line[row]))
            freq, prominence = _top(drawn[series], freqs, centre, width)
            if prominence >= _VISIBLE:
                tops.append(peak._replace(freq=freq))
            elif rhythms is not None:
                freq, prominence = _top(rhythms[series], freqs, centre, width)
                if prominence > 0:
                    shoulders.append(peak._replace(freq=freq, is_shoulder=True))
        candidates = tops + shoulders
        named.append(candidates[0] if candidates else NamedPeak())
    return named


def _top(
    curve: np.ndarray, freqs: np.ndarray, centre: float, width: float
) -> tuple[float, float]:
    """Return the frequency and prominence of the highest local maximum in a peak."""
    is_top = np.pad((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:]), 1)
    reach = max(width / 2, freqs[1] - freqs[0])
    bins = np.flatnonzero(is_top & (abs(freqs - centre) <= reach))
    if not len(bins):
        return np.nan, 0.0
    top = bins[[curve[bins].argmax()]]
    return float(freqs[top[0]]), float(prominences(curve[None], top)[0])
