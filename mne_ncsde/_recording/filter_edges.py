"""Finding the edges of a filter in the spectrum, where the file does not state them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_STEP = 1.03  # the ratio of neighbouring frequencies at which the spectrum is judged
# A spectrum may fall as steeply as this exponent. A low-pass takes it this many
# decibels lower still, and it stays there. Unfiltered public recordings reach 3 dB, one
# with a gentle filter at 35 Hz reaches 7 dB, and MNE's default filters pass 20 dB.
_STEEPEST, _LOWPASS_DROP = 2.0, 8.0
_HIGHPASS_DROP = 6.0  # dB under the lower quartile of the frequencies above
_LOWEST_LOWPASS = _HIGHEST_HIGHPASS = 8.0  # Hz
_HIGHPASS_TRANSITION = 2.0  # Hz; the width that MNE gives it up to 8 Hz


def measured_edges(
    freqs: np.ndarray, power: np.ndarray, band: tuple[float, float]
) -> tuple[float, float]:
    """Return the high-pass and low-pass that cut into a band: 0 and inf for none.

    ``power`` has shape (n_channels, n_freqs), and should reach beyond the band.
    """
    lowest, highest = band
    if len(freqs) < 8 or freqs[-1] < 4 * lowest:
        return 0.0, np.inf
    grid = lowest * _STEP ** np.arange(_n_steps(freqs[-1] / lowest))
    widths = np.maximum(0.04 * grid, freqs[1] - freqs[0])
    distances = np.minimum(abs(freqs[:, None] - grid) / widths, 30)
    kernels = np.exp(-0.5 * distances**2)
    typical = np.median(10 * np.log10(power + 1e-300), axis=0)
    decibels = typical @ kernels / kernels.sum(0)
    return _highpass(grid, decibels), _lowpass(grid, decibels, highest)


def _n_steps(ratio: float) -> int:
    return round(np.log(ratio) / np.log(_STEP))


def _lowpass(grid: np.ndarray, decibels: np.ndarray, highest: float) -> float:
    """Compare the half octave above each frequency with the octave well below it."""
    flattened = decibels + 10 * _STEEPEST * np.log10(grid)
    n_before, n_gap = _n_steps(2.5), _n_steps(1.5)
    padded = np.pad(flattened, (n_before, n_gap), "edge")
    windows = sliding_window_view(padded, n_before + 1 + n_gap)
    passed = windows[:, : n_before - n_gap].min(1)
    stopped = np.quantile(windows[:, n_before:], 0.9, axis=1)
    searched = (grid > max(_LOWEST_LOWPASS, 2.5 * grid[0])) & (grid <= _STEP * highest)
    found = np.flatnonzero(searched & (passed - stopped > _LOWPASS_DROP))
    if not len(found):
        return np.inf
    last_passed = np.flatnonzero(flattened[: found[0]] >= passed[found[0]])[-1]
    return float(grid[last_passed] / 1.1)  # where the fall begins, it is hard to see


def _highpass(grid: np.ndarray, decibels: np.ndarray) -> float:
    """Compare all that lies below each frequency with a wide range above it."""
    candidates = grid[grid < _HIGHEST_HIGHPASS]
    tops = np.maximum(4 * candidates, candidates + 4)
    above = np.interp(np.linspace(1.5 * candidates, tops, 16), grid, decibels)
    passed = np.quantile(above, 0.25, axis=0) if len(candidates) else candidates
    stopped = np.maximum.accumulate(decibels)[: len(candidates)]
    found = np.flatnonzero(passed - stopped > _HIGHPASS_DROP)
    if not len(found):
        return 0.0
    crossing = grid[(decibels >= passed[found[-1]]).argmax()]
    levelled = np.diff(decibels, append=-np.inf) <= 0
    levelled |= grid >= crossing + _HIGHPASS_TRANSITION
    return float(grid[levelled & (grid >= crossing)][0])
