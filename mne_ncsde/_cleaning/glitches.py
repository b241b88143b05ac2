"""Glitches: jumps and huge values, also under mains hum that exceeds them."""

import numpy as np
from scipy import ndimage

from .._recording.chunks import Chunks, chunk_extremes, in_batches, row_quantile
from .._recording.source import Source
from .mains import MAINS, stated_line_freq

_DOMINANT = 0.8  # of the variance; then the hum makes most of the usual amplitude
_N_PROBES = 3
# In multiples of a channel's usual peak-to-peak amplitude within a chunk. A blink can
# reach 30 but rises slowly, so size alone must be far larger than a jump.
_SETTLED, _JUMP, _HUGE = 2, 8, 60
_WIDESPREAD = 0.25  # a spike in this share of the channels is in the others too
_RARE = 0.05  # of the time, unless that part of the cap keeps failing
_FEWEST_WIDESPREAD = 3  # channels; two can be a single loose pair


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


def find_spikes(
    source: Source,
    picks: np.ndarray,
    chunks: Chunks,
    low: np.ndarray,
    high: np.ndarray,
    size: np.ndarray,
) -> np.ndarray:
    """Find huge chunks, and jumps from one sample to the next."""
    usual = row_quantile(size, 0.5)
    spikes = size > _HUGE * usual
    suspect = (size > _JUMP * usual) & ~spikes
    for rows, within, data, starts in chunks.read(source, picks, suspect):
        with np.errstate(invalid="ignore"):
            steps = abs(np.diff(data, append=data[:, -1:]))
        steps[:, starts[1:] - 1] = 0  # a step between chunks shows as a gap, below
        jumps = np.maximum.reduceat(steps, starts, axis=1) > _JUMP * usual[rows]
        spikes[rows, within] |= jumps & suspect[rows, within]
    spikes[:, 1:] |= in_batches(_jumps_between_chunks, low, high, usual) & chunks.joined
    clean = ~np.isnan(size)
    hidden = jumps_under_hum(source, picks, chunks, clean)
    if hidden is not None:
        spikes |= (hidden > _JUMP) & clean
    if spikes.any():  # an electrode pop takes a while to die away
        along_time = np.array([[0, 0, 0], [1, 1, 1], [0, 0, 0]], bool)
        spikes = ndimage.binary_propagation(spikes, along_time, size > _SETTLED * usual)
    widespread = spikes.sum(0) >= max(_WIDESPREAD * len(picks), _FEWEST_WIDESPREAD)
    return spikes | widespread if widespread.mean() < _RARE else spikes


def _jumps_between_chunks(
    low: np.ndarray, high: np.ndarray, usual: np.ndarray
) -> np.ndarray:
    """Tell whether each chunk but the first lies far above or below the one before."""
    up, down = low[:, 1:] - high[:, :-1], low[:, :-1] - high[:, 1:]
    return np.maximum(up, down) > _JUMP * usual
