"""Seeing faults under mains hum that is larger than they are."""

import numpy as np

from .chunks import Chunks, chunk_extremes, row_quantile
from .mains import MAINS, stated_line_freq
from .source import Source

_DOMINANT = 0.8  # of the variance; then the hum makes most of the usual amplitude
_N_PROBES = 3


def jumps_under_hum(
    source: Source, picks: np.ndarray, chunks: Chunks, clean: np.ndarray
) -> np.ndarray | None:
    """Return each chunk's largest jump over the usual amplitude, with hum cancelled.

    It is NaN for channels in which hum does not dominate, and None if it does in none.
    A lost sample breaks the hum's phase, and so stands out by the hum's whole size.
    """
    stated = stated_line_freq(source.inst.info)
    freqs = [f for f in ([stated] if stated else MAINS) if f < source.sfreq / 2]
    if not freqs:
        return None
    shares = _hum_shares(source, picks, chunks, freqs)
    humming = shares.max(0) > _DOMINANT
    if not humming.any():
        return None
    freq = freqs[shares[:, humming].mean(1).argmax()]
    gain = 2 * np.cos(2 * np.pi * freq / source.sfreq)
    sizes, jumps = np.full((2, len(picks), len(chunks.starts)), np.nan)
    wanted = humming[:, None] & (chunks.lengths > 4)
    for rows, within, data, starts in chunks.read(source, picks, wanted):
        with np.errstate(invalid="ignore"):
            cancelled = data[:, 2:] - gain * data[:, 1:-1] + data[:, :-2]
            low, high = chunk_extremes(cancelled, starts)
            sizes[rows, within] = high - low
            steps = abs(np.diff(cancelled))
            jumps[rows, within] = np.maximum.reduceat(steps, starts, 1)
    sizes[~(clean & (sizes > 0))] = np.nan
    return jumps / row_quantile(sizes, 0.5)


def _hum_shares(
    source: Source, picks: np.ndarray, chunks: Chunks, freqs: list[float]
) -> np.ndarray:
    """Return each frequency's share of each channel's variance, in a few chunks."""
    shares = []
    places = np.linspace(0, len(chunks.starts) - 1, _N_PROBES + 2).astype(int)
    for index in places[1:-1]:
        data = source.read(picks, chunks.starts[index], chunks.stops[index])
        data = np.nan_to_num(data, posinf=0, neginf=0)
        data = data - data.mean(1, keepdims=True)
        times = np.arange(data.shape[1]) / source.sfreq
        sums = data @ np.exp(2j * np.pi * np.outer(times, freqs))
        total = (data**2).sum(1) * len(times) / 2
        shares.append(abs(sums.T) ** 2 / np.maximum(total, 1e-300))
    return np.median(shares, axis=0)
