"""Ranges of frequency: those to leave out, and those to integrate over."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils.validation import check_number
from .fourier import MIN_BINS

Range = tuple[float, float, str]  # lowest and highest frequency in Hz, and why
Band = tuple[float, float]
Bands = Mapping[str, Band]
ALPHA = (7.0, 14.0)  # Hz; wide enough for the peaks of older adults and of children
CLASSIC_BANDS = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 40.0),
}


def usable_bins(freqs: np.ndarray, ranges: list[Range]) -> np.ndarray:
    """Mark the frequencies that lie in none of the ranges."""
    usable = np.ones(len(freqs), bool)
    for low, high, _ in ranges:
        usable &= (freqs < low - 1e-9) | (freqs > high + 1e-9)
    return usable


def interpolate_gaps(power: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Interpolate each row linearly across the excluded bins."""
    if usable.all():
        return power
    known = np.flatnonzero(usable)
    position = np.interp(np.arange(len(usable)), known, np.arange(len(known)))
    below = known[np.floor(position).astype(int)]
    above = known[np.ceil(position).astype(int)]
    return power[..., below] + position % 1 * (power[..., above] - power[..., below])


def crop_band(
    freqs: np.ndarray, ranges: list[Range], fmin: float, fmax: float
) -> tuple[slice, list[Range]]:
    """Return the bins of a band, and the excluded ranges that touch it."""
    slack = 1e-9 * freqs[-1]
    bins = slice(*freqs.searchsorted([fmin - slack, fmax + slack]))
    freqs = freqs[bins]
    if (n_usable := usable_bins(freqs, ranges).sum()) < MIN_BINS:
        raise ValueError(
            f"Too few frequencies are left between {fmin:g} and {fmax:g} Hz: "
            f"{n_usable} of {len(freqs)} are usable, and {MIN_BINS} are needed. "
            "The segments are too short for the band, or line noise, notch filters and "
            "exclude_freqs cover it. Widen the band with fmin and fmax, or pass "
            "longer data."
        )
    first, last = freqs[[0, -1]]
    touching = [(a, b, why) for a, b, why in ranges if b >= first and a <= last]
    return bins, touching


def check_ranges(ranges: Any) -> list[Range]:
    """Return the user's excluded ranges, given as one pair or as a list of pairs."""
    if ranges is None:
        return []
    try:
        edges = np.atleast_2d(np.array(ranges, float))
        are_pairs = edges.shape[1:] == (2,)
        valid = not edges.size or (are_pairs and np.all(np.diff(edges) > 0))
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise ValueError(
            "exclude_freqs must hold (low, high) pairs in Hz with low below high, such "
            f"as [(15, 18)]; got {ranges!r}."
        )
    return [(low, high, "user") for low, high in edges.reshape(-1, 2).tolist()]


def band_power(
    psd: np.ndarray, freqs: np.ndarray, fmin: float, fmax: float
) -> np.ndarray:
    """Integrate a power spectral density over a band, along the last axis."""
    low, high = reach(freqs)
    note = " Hz, the fitted band"
    fmin = check_number("fmin", fmin, low, high, note=note)
    fmax = check_number("fmax", fmax, fmin, high, note=note)
    # The trapezoid rule, with each of its points shared between the bins around it.
    grid = np.r_[fmin, freqs[(freqs > fmin) & (freqs < fmax)], fmax]
    widths = np.convolve(np.diff(grid), [0.5, 0.5])
    position = np.interp(grid, freqs, np.arange(len(freqs)))
    below = np.minimum(position.astype(int), len(freqs) - 2)
    upper_share = position - below
    weights = np.bincount(below, widths * (1 - upper_share), len(freqs))
    weights += np.bincount(below + 1, widths * upper_share, len(freqs))
    return psd @ weights


def reach(freqs: np.ndarray) -> tuple[float, float]:
    """Return the frequency range, one bin wider at each end.

    The grid of frequencies may miss the edges of the band.
    """
    step = (freqs[1] - freqs[0]) * (1 + 1e-9)
    return max(freqs[0] - step, 0), freqs[-1] + step


def classic_bands(freqs: np.ndarray) -> dict[str, tuple[float, float]]:
    """Return those of the classic bands that these frequencies cover."""
    low, high = reach(freqs)
    return {
        name: (a, b) for name, (a, b) in CLASSIC_BANDS.items() if low <= a and b <= high
    }


def band_name(freq: float) -> str:
    """Return the classic band in which a frequency lies."""
    for name, (_, high) in CLASSIC_BANDS.items():
        if freq < high:
            return name
    return "gamma"
